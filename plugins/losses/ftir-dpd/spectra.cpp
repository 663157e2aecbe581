#include "losses/ftir-dpd/spectra.hpp"

#include <algorithm>
#include <cctype>
#include <cmath>
#include <functional>
#include <map>
#include <numeric>
#include <set>
#include <string>

namespace scbd::plugins {
namespace {

using Series = std::vector<double>;
using Labels = std::vector<std::string>;  // One a spectrum.

// The table as read one way round.
struct Reading {
  std::vector<Series> spectra;
  std::vector<Labels> labels;
  bool has_axis = false;  // Wavenumbers were found, which speaks for this way round.
};

bool is_monotone(const Series& x) {
  return std::adjacent_find(x.begin(), x.end(), std::less_equal()) == x.end() ||
         std::adjacent_find(x.begin(), x.end(), std::greater_equal()) == x.end();
}

bool is_whole(const Series& x) {
  return std::all_of(x.begin(), x.end(), [](double value) { return value == std::floor(value); });
}

// 1, 2, 3, ... may number channels or spectra alike.
bool is_numbering(const Series& x) {
  return std::adjacent_find(x.begin(), x.end(), [](double a, double b) { return b != a + 1; }) ==
         x.end();
}

// No measured spectrum of some length rises in steps that are all about equal.
bool is_even_grid(const Series& x) {
  constexpr size_t kShortest = 8;
  return x.size() >= kShortest && std::adjacent_find(x.begin(), x.end(), [&](double a, double b) {
                                    return !(std::abs((b - a) / (x[1] - x[0]) - 1) < 0.1);
                                  }) == x.end();
}

// What is left of a name without its numbers: "X1005.3" and "X1007.2" have one stem.
std::string stem(std::string name) {
  std::erase_if(name, [](unsigned char c) { return std::isdigit(c) != 0 || c == '.' || c == ','; });
  return name;
}

// The first number in a name, whatever its decimal mark and the locale.
double number_in(const std::string& name) {
  double value = 0;
  double unit = 1;
  bool fraction = false;
  for (size_t i = name.find_first_of("0123456789"); i < name.size(); ++i) {
    if (std::isdigit(static_cast<unsigned char>(name[i])) != 0) {
      value = 10 * value + (name[i] - '0');
      unit *= fraction ? 10 : 1;
    } else if (fraction || (name[i] != '.' && name[i] != ',')) {
      break;
    } else {
      fraction = true;
    }
  }
  return value / unit;
}

// "FreshPork_SupplierA_Sample3" gives "FreshPork".
std::string first_word(const std::string& name) {
  return name.substr(0, name.find_first_of("_-. 0123456789"));
}

// Spectra come in pairs, so an odd one out that only rises or falls is the wavenumbers.
void remove_axis(Reading& reading) {
  if (reading.spectra.empty()) {
    return;
  }
  const Series& first = reading.spectra.front();
  if (is_even_grid(first) || (reading.spectra.size() % 2 == 1 && is_monotone(first))) {
    reading.has_axis = reading.has_axis || !is_numbering(first);
    reading.spectra.erase(reading.spectra.begin());
    for (Labels& labels : reading.labels) {
      labels.erase(labels.begin());
    }
  }
}

Reading in_columns(const std::vector<sdk::Column>& columns) {
  Reading reading{.labels = {{}}};
  for (const sdk::Column& column : columns) {
    // A row number may stand before the wavenumbers.
    const bool row_number = &column == columns.data() && columns.size() > 1 &&
                            is_numbering(column.values) && is_even_grid(columns[1].values);
    if (!row_number) {
      reading.spectra.push_back(column.values);
      reading.labels.front().push_back(first_word(column.name));
    }
  }
  remove_axis(reading);
  return reading;
}

// Labels can be numbers too. Their names lack the stem that the channels share, or they are whole
// numbers at either end of measurements that are not.
std::vector<const sdk::Column*> channels_among(const std::vector<sdk::Column>& columns) {
  std::map<std::string, size_t> stems;
  for (const sdk::Column& column : columns) {
    ++stems[stem(column.name)];
  }
  const auto common = std::max_element(stems.begin(), stems.end(),
                                       [](auto& a, auto& b) { return a.second < b.second; });
  std::vector<const sdk::Column*> channels;
  for (const sdk::Column& column : columns) {
    if (2 * common->second <= columns.size() || stem(column.name) == common->first) {
      channels.push_back(&column);
    }
  }
  const auto measured = [](const sdk::Column* column) { return !is_whole(column->values); };
  const auto measured_count = std::count_if(channels.begin(), channels.end(), measured);
  if (2 * static_cast<size_t>(measured_count) > channels.size()) {
    channels.erase(std::find_if(channels.rbegin(), channels.rend(), measured).base(),
                   channels.end());
    channels.erase(channels.begin(), std::find_if(channels.begin(), channels.end(), measured));
  }
  return channels;
}

Reading in_rows(const std::vector<sdk::Column>& numbers, const std::vector<sdk::Column>& texts) {
  Reading reading{.spectra = std::vector<Series>(numbers.front().values.size())};
  Series header;
  for (const sdk::Column* channel : channels_among(numbers)) {
    header.push_back(number_in(channel->name));
    for (size_t row = 0; row < reading.spectra.size(); ++row) {
      reading.spectra[row].push_back(channel->values[row]);
    }
  }
  reading.has_axis = header.size() > 2 && is_monotone(header) && !is_numbering(header);
  for (const sdk::Column& text : texts) {
    Labels& labels = reading.labels.emplace_back();
    for (const double level : text.values) {
      labels.push_back(text.levels.empty() ? "" : text.levels[static_cast<size_t>(level)]);
    }
    if (text.levels.size() > kGroups) {
      std::transform(labels.begin(), labels.end(), labels.begin(), first_word);
    }
  }
  remove_axis(reading);
  return reading;
}

Reading choose_layout(const sdk::Context& context) {
  const std::vector<uint32_t> number_positions = context.columns_of_kind(SCBD_COLUMN_NUMBERS);
  if (number_positions.empty()) {
    throw sdk::BadInput("it needs a table of spectra, with columns of numbers: set \"data\"");
  }
  const std::vector<sdk::Column> numbers = context.read(number_positions);
  const std::string layout = context.string("layout");
  Reading columns = in_columns(numbers);
  if (layout == "columns") {
    return columns;
  }

  std::vector<uint32_t> text_positions = context.columns_of_kind(SCBD_COLUMN_TEXT);
  const bool labelled = !text_positions.empty();
  const std::vector<uint32_t> row_names = context.columns_of_kind(SCBD_COLUMN_ROW_NAMES);
  text_positions.insert(text_positions.end(), row_names.begin(), row_names.end());
  Reading rows = in_rows(numbers, {});
  if (layout == "auto") {
    const bool by_axis = columns.has_axis != rows.has_axis;
    const bool columns_fit = !labelled && columns.spectra.size() % (2 * kGroups) == 0;
    const bool rows_fit = labelled || rows.spectra.size() % (2 * kGroups) == 0;
    if (!by_axis && columns_fit == rows_fit) {
      throw sdk::BadInput("the table could hold " + std::to_string(columns.spectra.size()) +
                          " spectra in columns or " + std::to_string(rows.spectra.size()) +
                          " in rows: set option \"layout\" to \"columns\" or \"rows\"");
    }
    if (by_axis ? columns.has_axis : columns_fit) {
      return columns;
    }
  }

  // Replicates are paired by position, so no row may go missing. The host has dropped one if some
  // column is longer when it is read alone.
  const std::vector<sdk::Column> texts = context.read(text_positions, SCBD_READ_TEXT);
  const size_t row_count = numbers.front().values.size();
  const auto longer_alone = [&](uint32_t position) {
    return context.read({position}).front().values.size() != row_count;
  };
  if ((!texts.empty() && texts.front().values.size() != row_count) ||
      std::any_of(number_positions.begin(), number_positions.end(), longer_alone)) {
    throw sdk::BadInput(
        "dropping a row with a missing cell would pair the wrong replicates: remove both "
        "spectra of that specimen, or the channel");
  }
  return in_rows(numbers, texts);
}

// The sizes of the groups that labels of three kinds make, if there are such labels.
std::vector<double> labelled_groups(const std::vector<Labels>& all_labels) {
  std::string out_of_order;
  for (const Labels& labels : all_labels) {
    if (std::set(labels.begin(), labels.end()).size() != kGroups) {
      continue;
    }
    std::vector<double> sizes;
    for (size_t i = 0; i < labels.size(); ++i) {
      if (i == 0 || labels[i] != labels[i - 1]) {
        sizes.push_back(0);
      }
      sizes.back() += 0.5;
    }
    if (sizes.size() == kGroups && is_whole(sizes)) {
      return sizes;
    }
    out_of_order = labels.front();
  }
  if (!out_of_order.empty()) {
    throw sdk::BadInput("labels such as \"" + out_of_order +
                        "\" do not form three runs of pairs: " +
                        "sort the spectra by group and specimen, or set option \"groups\"");
  }
  return {};
}

}  // namespace

Spectra read_spectra(const sdk::Context& context) {
  Reading reading = choose_layout(context);
  const size_t count = reading.spectra.size();
  const std::string found = "the table has " + std::to_string(count) + " spectra";
  if (count < 2 * kGroups || count % 2 != 0 || reading.spectra.front().size() < 2) {
    throw sdk::BadInput(found + ", but three groups of specimens need two spectra a specimen, " +
                        "each of two channels or more");
  }
  std::vector<double> sizes = context.numbers("groups");
  if (sizes.empty()) {
    sizes = labelled_groups(reading.labels);
  }
  if (sizes.empty()) {
    sizes.assign(kGroups, std::floor(static_cast<double>(count) / (2 * kGroups)));
  }
  if (2 * std::accumulate(sizes.begin(), sizes.end(), 0.0) != static_cast<double>(count)) {
    throw sdk::BadInput(found + ": set option \"groups\" to three numbers of specimens that add " +
                        "up to " + std::to_string(count / 2));
  }
  Spectra spectra{std::move(reading.spectra)};
  std::transform(sizes.begin(), sizes.end(), spectra.specimens.begin(),
                 [](double size) { return static_cast<size_t>(size); });
  return spectra;
}

}  // namespace scbd::plugins
