#include "common/runtime/command_line.h"

#include <CLI/CLI.hpp>

#include "common/runtime/command_help.h"
#include "common/runtime/errors.h"

namespace otolith {
namespace {

CommandHelp HelpOf(const CLI::App& app) {
  CommandHelp help{app.get_name(), app.get_description()};
  for (const CLI::Option* option : app.get_options()) {
    help.options.push_back({option->get_name(), option->get_description(),
                            option->get_default_str(), option->get_expected_min() > 0,
                            option->get_required()});
    if (option->get_name() != "--set") continue;
    for (const SettingDescription& setting : Describe(Settings{}))
      help.options.back().beginnings.push_back(setting.key + '=');
  }
  for (const CLI::App* inner : app.get_subcommands({})) help.subcommands.push_back(HelpOf(*inner));
  return help;
}

}  // namespace

struct Command::Program {
  CLI::App app;
  Action chosen;
};

Command::Command(const std::string& program, const std::string& description)
    : program_(std::make_shared<Program>()), app_(&program_->app) {
  app_->name(program);
  app_->description(description);
  app_->set_version_flag("--version", program + " " OTOLITH_VERSION);
}

Command::Command(std::shared_ptr<Program> program, CLI::App* app)
    : program_(std::move(program)), app_(app) {}

Command Command::Subcommand(const std::string& name, const std::string& description) {
  app_->require_subcommand(0, 1);
  return {program_, app_->add_subcommand(name, description)};
}

void Command::Required(const std::string& name, std::string& value, const std::string& help) {
  app_->add_option(name, value, help)->required();
}

void Command::Optional(const std::string& name, std::string& value, const std::string& help) {
  app_->add_option(name, value, help)->capture_default_str();
}

void Command::Repeated(const std::string& name, std::vector<std::string>& values,
                       const std::string& help) {
  app_->add_option(name, values, help)->allow_extra_args(!name.starts_with('-'));
}

void Command::Flag(const std::string& name, bool& value, const std::string& help) {
  app_->add_flag(name, value, help);
}

void Command::SettingOptions(SettingSources& sources) {
  Optional("--config", sources.config_file, "A YAML file of settings");
  Repeated("--set", sources.assignments, "KEY=VALUE; `otolith settings` lists the keys");
}

void Command::OnRun(Action action) {
  app_->callback(
      [program = program_.get(), action = std::move(action)] { program->chosen = action; });
}

int Command::Run(int argc, const char* const* argv) {
  // For the installation and for the shells' completion scripts, and so not among the options.
  const std::string_view first = argc > 1 ? argv[1] : "";
  if (first == "--manual-page" || first == "--complete") {
    const std::vector<std::string> words(argv + 2, argv + argc);
    std::cout << (first == "--complete" ? Completions(HelpOf(*app_), words)
                                        : ManualPage(HelpOf(*app_), OTOLITH_VERSION));
    return kExitDone;
  }
  try {
    app_->parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    return app_->exit(error) == 0 ? kExitDone : kExitBadInput;
  }
  if (program_->chosen) return program_->chosen();
  std::cerr << app_->help();
  return kExitBadInput;
}

}  // namespace otolith
