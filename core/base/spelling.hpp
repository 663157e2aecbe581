// When two labels are one word, spelt in two ways.
#pragma once

#include <string>
#include <string_view>

namespace scbd {

// Equal for texts that differ only in letter case, Unicode form or width (NFKC with case folding),
// invisible characters, markup, kinds of dash and apostrophe, spaces and full stops. A full stop or
// space between two digits does count: 1.5 mg is not 15 mg.
std::string loose_spelling(const std::string& label);

// Whether one slip of the keys makes the one word of the other: a letter added, lost, replaced or
// swapped with the next. Short words and digits do not count, since "site1" is not "site2".
bool one_slip_apart(std::string_view first, std::string_view second);

}  // namespace scbd
