#pragma once

#include <string>
#include <string_view>

namespace otolith::report {

// `text` as the content of an element, or as the value of an attribute in double quotes.
inline std::string Escaped(std::string_view text) {
  std::string html;
  for (const char letter : text) {
    switch (letter) {
      case '&':
        html += "&amp;";
        break;
      case '<':
        html += "&lt;";
        break;
      case '>':
        html += "&gt;";
        break;
      case '"':
        html += "&quot;";
        break;
      default:
        html += letter;
    }
  }
  return html;
}

}  // namespace otolith::report
