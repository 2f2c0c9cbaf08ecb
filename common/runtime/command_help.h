#pragma once

#include <span>
#include <string>
#include <vector>

namespace otolith {

// A program or subcommand as its parser knows it. Manual pages and shell completions are made from
// this, and so cannot differ from what the program takes.
struct CommandHelp {
  struct Option {
    std::string name;  // Without dashes for a positional argument.
    std::string help;
    std::string default_value;
    bool takes_value = false;
    bool required = false;
    std::vector<std::string> beginnings;  // Of its values, if they are known.
  };

  std::string name;
  std::string description;
  std::vector<Option> options;
  std::vector<CommandHelp> subcommands;
};

// In the troff macros of man(7).
std::string ManualPage(const CommandHelp& program, const std::string& version);

// A line for each way to complete the last of the words after the program's name: the word, a tab
// and its help. None where a file's name is wanted.
std::string Completions(const CommandHelp& program, std::span<const std::string> words);

}  // namespace otolith
