#include "common/runtime/command_help.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

namespace otolith {
namespace {

bool IsPositional(const CommandHelp::Option& option) { return !option.name.starts_with('-'); }

// Text that troff prints as it is, even at the start of a line.
std::string Troff(std::string_view text) {
  std::string escaped = "\\&";
  for (const char letter : text) {
    switch (letter) {
      case '\\':
        escaped += "\\e";
        break;
      case '-':
        escaped += "\\-";
        break;
      case '`':
        escaped += "\\(ga";
        break;
      case '\n':
        escaped += ' ';
        break;
      default:
        escaped += letter;
    }
  }
  return escaped;
}

std::string UsageOf(const CommandHelp::Option& option) {
  if (IsPositional(option)) return fmt::format("\\fI{}\\fR", Troff(option.name));
  return fmt::format("\\fB{}\\fR{}", Troff(option.name),
                     option.takes_value ? " \\fIvalue\\fR" : "");
}

std::string SynopsisOf(const CommandHelp& command, const std::string& path) {
  std::string text = fmt::format("\\fB{}\\fR", Troff(path));
  for (const CommandHelp::Option& option : command.options) {
    if (option.required) text += ' ' + UsageOf(option);
  }
  return text + (command.subcommands.empty() ? " [\\fIoption\\fR]...\n" : " \\fIcommand\\fR ...\n");
}

std::string OptionList(const CommandHelp& command, bool with_help) {
  std::string text;
  for (const CommandHelp::Option& option : command.options) {
    if (option.name == "--help" && !with_help) continue;
    text += fmt::format(".TP\n{}\n{}\n", UsageOf(option), Troff(option.help));
    if (!option.default_value.empty())
      text += fmt::format("(default: {})\n", Troff(option.default_value));
  }
  return text;
}

std::string SubcommandSections(const CommandHelp& parent, const std::string& path) {
  std::string text;
  for (const CommandHelp& command : parent.subcommands) {
    const std::string own = path + ' ' + command.name;
    text += fmt::format(".SS {}\n{}.PP\n{}\n{}{}", Troff(own), SynopsisOf(command, own),
                        Troff(command.description), OptionList(command, false),
                        SubcommandSections(command, own));
  }
  return text;
}

}  // namespace

std::string ManualPage(const CommandHelp& program, const std::string& version) {
  std::string page = fmt::format(
      ".TH {0} 1 \"\" \"Otolith {1}\" \"User Commands\"\n.SH NAME\n{0} \\- {2}\n.SH SYNOPSIS\n{3}"
      ".SH OPTIONS\n{4}",
      program.name, version, Troff(program.description), SynopsisOf(program, program.name),
      OptionList(program, true));
  if (!program.subcommands.empty())
    page += ".SH COMMANDS\n" + SubcommandSections(program, program.name);
  return page +
         ".SH EXIT STATUS\n0 when done, 1 after a failure, and 2 for bad input.\n"
         ".SH SEE ALSO\nThe manual, which begins at\n.IR share/doc/otolith/README.md .\n";
}

std::string Completions(const CommandHelp& program, std::span<const std::string> words) {
  if (words.empty()) return "";
  const CommandHelp* command = &program;
  const CommandHelp::Option* open = nullptr;  // An option whose value comes next.
  for (const std::string& word : words.first(words.size() - 1)) {
    if (word == "=") continue;  // Bash makes three words of --name=value.
    if (std::exchange(open, nullptr) != nullptr) continue;
    const auto option = std::ranges::find(command->options, word, &CommandHelp::Option::name);
    const auto inner = std::ranges::find(command->subcommands, word, &CommandHelp::name);
    if (option != command->options.end() && option->takes_value && !IsPositional(*option))
      open = &*option;
    if (inner != command->subcommands.end()) command = &*inner;
  }
  std::string lines;
  const auto offer = [&](const std::string& word, const std::string& help) {
    if (word.starts_with(words.back())) lines += word + '\t' + help + '\n';
  };
  if (open != nullptr) {
    for (const std::string& beginning : open->beginnings) offer(beginning, "");
  } else if (words.back().starts_with('-')) {
    for (const CommandHelp::Option& option : command->options) offer(option.name, option.help);
  } else {
    for (const CommandHelp& inner : command->subcommands) offer(inner.name, inner.description);
  }
  return lines;
}

}  // namespace otolith
