#include <algorithm>
#include <charconv>
#include <cmath>
#include <map>

#include "input/table/workbook/sheet.hpp"

namespace scbd::table {
namespace {

bool take_symbol(std::string_view& text, char symbol) {
  const bool found = text.starts_with(symbol);
  text.remove_prefix(found ? 1 : 0);
  return found;
}

bool is_ascii_letter(char letter) { return (letter | 0x20) >= 'a' && (letter | 0x20) <= 'z'; }

// Of the numbers among a function's arguments.
struct Aggregate {
  double count = 0;
  double sum = 0;
  double least = HUGE_VAL;
  double most = -HUGE_VAL;

  static Aggregate of(double value) { return {1, value, value, value}; }
  void add(const Aggregate& other) {
    *this = {count + other.count, sum + other.sum, std::min(least, other.least),
             std::max(most, other.most)};
  }
};

// NaN stands for a value that cannot be computed, here and below.
double apply_function(std::string_view name, const std::vector<Aggregate>& arguments) {
  Aggregate all;
  for (const Aggregate& argument : arguments) all.add(argument);
  if (std::isnan(all.sum)) return NAN;
  if (name == "SUM") return all.sum;
  if (name == "AVERAGE") return all.sum / all.count;
  if (name == "MIN") return all.count > 0 ? all.least : 0;
  if (name == "MAX") return all.count > 0 ? all.most : 0;
  if (arguments.size() == 1) {
    if (name == "ABS") return std::abs(all.sum);
    if (name == "SQRT") return std::sqrt(all.sum);
    if (name == "EXP") return std::exp(all.sum);
    if (name == "LN") return std::log(all.sum);
    if (name == "LOG" || name == "LOG10") return std::log10(all.sum);
  }
  return NAN;
}

class Calculator {
 public:
  explicit Calculator(Sheet& sheet) : sheet_(sheet) {}

  double value_of(SheetCell& cell);
  double value_at(CellAddress address);
  Aggregate range(CellAddress first, CellAddress last);

  // Counts one step of work, and one level of nesting while it runs. Both are limited, so that no
  // workbook can exhaust the time or the stack.
  template <class Step>
  double nested(const Step& step) {
    constexpr size_t kDeepest = 200;
    if (depth_ == kDeepest || !spend(8)) return NAN;
    ++depth_;
    const double value = step();
    --depth_;
    return std::isfinite(value) ? value : NAN;
  }

 private:
  bool spend(int64_t steps) { return (steps_left_ -= steps) > 0; }
  std::vector<SheetCell>::iterator first_from(CellAddress address) {
    return std::ranges::lower_bound(sheet_.cells, address, {}, &SheetCell::address);
  }

  Sheet& sheet_;
  size_t depth_ = 0;
  int64_t steps_left_ = 20'000'000 + 400 * std::ssize(sheet_.cells);
  std::map<std::pair<CellAddress, CellAddress>, Aggregate> ranges_;
};

// A recursive descent with the precedence of spreadsheets: a sign binds tighter than ^, so -2^2 is
// 4, and ^ groups from the left.
class Expression {
 public:
  Expression(Calculator& calculator, const Formula& formula, CellAddress cell)
      : calculator_(calculator), rest_(formula.text), origin_(formula.origin), cell_(cell) {}

  double value() {
    const double result = sum();
    skip_blanks();
    return rest_.empty() ? result : NAN;
  }

 private:
  void skip_blanks() { rest_.remove_prefix(std::min(rest_.find_first_not_of(' '), rest_.size())); }
  bool next_is(char symbol) {
    skip_blanks();
    return take_symbol(rest_, symbol);
  }

  double sum() {
    double total = product();
    for (bool plus = false; !std::isnan(total) && ((plus = next_is('+')) || next_is('-'));) {
      total += plus ? product() : -product();
    }
    return total;
  }

  double product() {
    double total = power();
    for (bool times = false; !std::isnan(total) && ((times = next_is('*')) || next_is('/'));) {
      const double factor = power();
      total = times ? total * factor : total / factor;
      total = std::isfinite(total) ? total : NAN;
    }
    return total;
  }

  double power() {
    double base = operand();
    while (!std::isnan(base) && next_is('^')) {
      const double exponent = operand();
      const double raised = std::pow(base, exponent);
      const bool defined = !std::isnan(exponent) && (base != 0 || exponent != 0);
      base = defined && std::isfinite(raised) ? raised : NAN;
    }
    return base;
  }

  double operand() {
    return calculator_.nested([&] {
      if (next_is('-')) return -operand();
      if (next_is('+')) return operand();
      const double plain = primary();
      return next_is('%') ? plain / 100 : plain;
    });
  }

  double primary() {
    if (next_is('(')) {
      const double inner = sum();
      return next_is(')') ? inner : NAN;
    }
    if (rest_.empty()) return NAN;
    if (!is_ascii_letter(rest_.front()) && rest_.front() != '$') {
      double number = 0;
      const auto [end, fault] = std::from_chars(rest_.data(), rest_.data() + rest_.size(), number);
      rest_.remove_prefix(end - rest_.data());
      return fault == std::errc() ? number : NAN;
    }
    std::string name;
    for (const char letter : rest_.substr(0, 16)) {
      if (!is_ascii_letter(letter) && (letter < '0' || letter > '9')) break;
      name += is_ascii_letter(letter) ? static_cast<char>(letter & ~0x20) : letter;
    }
    if (rest_.substr(name.size()).starts_with('(')) {
      rest_.remove_prefix(name.size() + 1);
      return call(name);
    }
    const std::optional<CellAddress> address = reference();
    return address ? calculator_.value_at(*address) : NAN;
  }

  double call(const std::string& name) {
    const bool aggregates = name == "SUM" || name == "AVERAGE" || name == "MIN" || name == "MAX";
    std::vector<Aggregate> arguments;
    for (bool more = true; more; more = next_is(',')) {
      const std::optional<Aggregate> cells = aggregates ? range() : std::nullopt;
      arguments.push_back(cells ? *cells : Aggregate::of(sum()));
      if (std::isnan(arguments.back().sum)) return NAN;
    }
    return next_is(')') ? apply_function(name, arguments) : NAN;
  }

  // An argument that is only a range or a cell. Its empty cells do not count as zeros.
  std::optional<Aggregate> range() {
    const std::string_view start = rest_;
    const std::optional<CellAddress> first = reference();
    const std::optional<CellAddress> last = first && next_is(':') ? reference() : first;
    skip_blanks();
    if (first && last && (rest_.starts_with(',') || rest_.starts_with(')'))) {
      return calculator_.range(
          {std::min(first->row, last->row), std::min(first->column, last->column)},
          {std::max(first->row, last->row), std::max(first->column, last->column)});
    }
    rest_ = start;
    return std::nullopt;
  }

  std::optional<CellAddress> reference() {
    skip_blanks();
    const std::optional<CellReference> written = take_reference(rest_);
    if (!written) return std::nullopt;
    CellAddress address = written->address;
    address.row += written->row_pinned ? 0 : cell_.row - origin_.row;
    address.column += written->column_pinned ? 0 : cell_.column - origin_.column;
    const bool inside = address.row - 1 < kLastCell.row && address.column - 1 < kLastCell.column;
    return inside ? std::optional(address) : std::nullopt;
  }

  Calculator& calculator_;
  std::string_view rest_;
  CellAddress origin_;
  CellAddress cell_;
};

double Calculator::value_of(SheetCell& cell) {
  if (cell.kind == SheetCell::Kind::kFormula) {
    cell.kind = SheetCell::Kind::kFailed;  // Until it is known, which ends a circular reference.
    const Formula& formula = sheet_.formulas[cell.index];
    if (spend(std::ssize(formula.text))) {
      cell.number = nested([&] { return Expression(*this, formula, cell.address).value(); });
      if (!std::isnan(cell.number)) cell.kind = SheetCell::Kind::kNumber;
    }
  }
  return cell.kind == SheetCell::Kind::kNumber ? cell.number : NAN;
}

// In arithmetic, spreadsheets take an empty cell for 0.
double Calculator::value_at(CellAddress address) {
  const auto cell = first_from(address);
  return cell != sheet_.cells.end() && cell->address == address ? value_of(*cell) : 0;
}

// Text makes it fail: it might be an error such as #N/A, which a spreadsheet would pass on.
Aggregate Calculator::range(CellAddress first, CellAddress last) {
  constexpr size_t kRemembered = 1024;
  if (const auto known = ranges_.find({first, last}); known != ranges_.end()) return known->second;
  Aggregate total;
  for (auto cell = first_from(first); cell != sheet_.cells.end() && cell->address <= last; ++cell) {
    if (!spend(1)) return Aggregate::of(NAN);
    if (cell->address.column >= first.column && cell->address.column <= last.column) {
      total.add(Aggregate::of(value_of(*cell)));
    }
  }
  if (ranges_.size() == kRemembered) ranges_.clear();
  return ranges_[{first, last}] = total;
}

}  // namespace

std::optional<CellReference> take_reference(std::string_view& text) {
  std::string_view rest = text;
  CellReference reference{.column_pinned = take_symbol(rest, '$')};
  auto& [row, column] = reference.address;
  for (; !rest.empty() && is_ascii_letter(rest.front()) && column <= kLastCell.column;
       rest.remove_prefix(1)) {
    column = 26 * column + (rest.front() & 0x1F);
  }
  reference.row_pinned = take_symbol(rest, '$');
  const char* const end = std::from_chars(rest.data(), rest.data() + rest.size(), row).ptr;
  if (row == 0 || row > kLastCell.row || column == 0 || column > kLastCell.column)
    return std::nullopt;
  text.remove_prefix(end - text.data());
  return reference;
}

size_t compute_formulas(Sheet& sheet) {
  const auto numbers = [&] {
    return std::ranges::count(sheet.cells, SheetCell::Kind::kNumber, &SheetCell::kind);
  };
  const auto before = numbers();
  Calculator calculator(sheet);
  for (SheetCell& cell : sheet.cells) calculator.value_of(cell);
  return numbers() - before;
}

}  // namespace scbd::table
