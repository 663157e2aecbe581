#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include "input/table/column_checks.hpp"
#include "input/table/workbook/sheet.hpp"
#include "input/table_reader.hpp"
#include "refusal.hpp"

namespace scbd::test {
namespace {

using Texts = std::vector<std::string>;

Table table_from(const std::string& text, const TableFormat& format = {}) {
  return parse_table(text, "t.csv", format);
}

// Every note and doubt, about the file and about each of its columns.
std::string remarks_on(const Table& read) {
  std::string all;
  for (const std::string& note : read.notes) all += note + "\n";
  all += read.skipped_comments;
  for (const TableColumn& column : read.columns) {
    if (column.levels.empty()) {
      for (const auto& far : table::far_values(read, column)) all += far.warning.message + "\n";
    }
    for (const auto& doubt :
         {table::similar_levels(read, column), table::level_like_mark(read, column),
          column.levels.empty() ? table::total_row(read, column) : std::nullopt}) {
      if (doubt) all += doubt->message + "\n";
    }
  }
  return all;
}

void check_remark(const std::string& text, const std::string& part,
                  const TableFormat& format = {}) {
  const std::string all = remarks_on(table_from(text, format));
  CHECK_MESSAGE(all.find(part) != std::string::npos, text, "\ngave: ", all,
                "\nwhich lacks: ", part);
}

void check_ambiguous(const std::string& text, std::initializer_list<const char*> parts) {
  CAPTURE(text);
  check_refusal([&] { return table_from(text); }, parts);
}

TEST_CASE("a remark among the rows is skipped and counted") {
  for (const std::string& text : Texts{
           "id,y\n# a remark\na,1.5\nc,2.5\n",
           "id,y\n# text,kg\na,1.5\nc,2.5\n",
           "id,y\na,1.5\n# a remark,\nc,2.5\n",
           "id,y\na,1.5\n# sensor changed, twice, or so\nc,2.5\n",
           "y\n1.5\n// day 2\n2.5\n",
           "# id y\na 1.5\n# b 99\nc 2.5\n",
           "id,y\n#1,1.5\n# a remark\n#3,2.5\n",
       }) {
    CAPTURE(text);
    CHECK(table_from(text).columns.back().values == std::vector{1.5, 2.5});
    check_remark(text, "commented row(s), from line");
  }
}

TEST_CASE("a comment with the shape of data is refused until loss.comment settles it") {
  for (const auto& [text, start] : std::vector<std::pair<std::string, std::string>>{
           {"id,y\na,1.5\n#b,99\nc,2.5\n", "#"},
           {"id,y\n#b,99\na,1.5\nc,2.5\n", "#"},
           {"id,y\n# b,99\na,1.5\nc,2.5\n", "#"},
           {"id,y\na,1.5\nc,2.5\n#b,99\n#d,98\n#e,97\n", "#"},
           {"id,y\na,1.5\n  // b,99\nc,2.5\n", "//"},
           {"\"id\",\"y\"\n\"a\",1.5\n#\"b\",99\n\"c\",2.5\n", "#"},
           {"id;y\na;1,5\n#b;99\nc;2,5\n", "#"},
           {"x,y\n# 7,99\n1,1.5\n2,2.5\n", "#"},
           {"x,y\n1,1.5\n#7,99\n2,2.5\n", "#"},
           {"y\n#99\n1.5\n2.5\n", "#"},
           {"# 7,99\n1,1.5\n2,2.5\n", "#"},
           {"#7,99\n1,1.5\n2,2.5\n", "#"},
           {"id,y\n#1,1.5\n# #2,99\n#3,2.5\n", "# #"},
           {"id,y\na,1.5\n%b,99\nc,2.5\n", "%"},
           {"x,y\n1,1.5\n%7,99\n2,2.5\n", "%"},
           {"id,y\na,1.5\n;b,99\nc,2.5\n", ";"},
           {"id,y\na,1.5\n* b,99\nc,2.5\n", "*"}}) {
    const std::string shown = text;
    CAPTURE(shown);
    check_ambiguous(text, {"loss.comment", "shape of data"});
    CHECK(table_from(text, {.comment = start}).columns.back().values == std::vector{1.5, 2.5});
  }
  const std::string samples = "id,y\nA1,1.5\n#150,99\nA2,2.5\n";
  CHECK(table_from(samples, {.comment = ""}).columns[1].values == std::vector{1.5, 99.0, 2.5});
  CHECK(table_from(samples, {.as_release_1_1 = true}).columns[1].values == std::vector{1.5, 2.5});
}

TEST_CASE("a # that is data stays data") {
  for (const std::string& text :
       Texts{"colour,y\n#ff0000,1.5\n#00ff00,2.5\n", "#,y\n1,1.5\n2,2.5\n",
             "x,y\n#N/A,1.5\n2,2.5\n", "x,y\n1,1.5\n#DIV/0!,2.5\n", "id,y\na,1.5\n\"#150\",2.5\n",
             "grade,y\n**,1.5\n+,2.5\n"}) {
    CAPTURE(text);
    const Table read = table_from(text);
    CHECK(read.columns.back().values == std::vector{1.5, 2.5});
    CHECK(read.skipped_comments.empty());
  }
}

TEST_CASE("a header that does not fit the rows is refused until loss.header settles it") {
  check_ambiguous("x,y\n7,1.5,2\n7,2.5,3\n", {"has 2 names, but the rows have 3 cells"});
  check_ambiguous("x,y\n2001,1.5,2\n2002,2.5,3\n", {"row name", "loss.header to 1"});
  check_ambiguous("x,y\n7,1.5,2,4\n7,2.5,3,4\n", {"has 2 names, but the rows have 4 cells"});
  check_ambiguous("x,y,z\n1.5,2\n2.5,3\n", {"has 3 names, but the rows have 2", "loss.header"});
  check_ambiguous("x,y,\n1,2,\n3,4,5\n6,7,\n", {"column 3 has no name", "line 3", "loss.header"});
  check_remark("x,y,\n1,2,\n3,4,again\n6,7,\n", "column 3 has no name");
  CHECK(remarks_on(table_from("x,y\n1,1.5,2\n2,2.5,3\n")).empty());

  const Table named = table_from("x,y\n2001,1.5,2\n2002,2.5,3\n", {.header = 1});
  CHECK((named.columns[1].name == "x" && named.columns[1].values == std::vector{1.5, 2.5}));
  CHECK(table_from("x,y,z\n1.5,2\n2.5,3\n", {.header = 0}).columns[0].values.size() == 2);
  CHECK(table_from("Trees,plot\nx,y\n1.5,2\n", {.header = 2}).columns[0].name == "x");
  check_refusal([] { return table_from("x,y\n1,2\n", {.header = 9}); }, {"loss.header", "line 9"});
}

TEST_CASE("a first row of years may be a header") {
  const std::string text = "land,2019,2020,2021\na,5,7,2\nb,1,1,9\nc,4,0,3\nd,8,2,2\ne,6,6,1\n";
  check_ambiguous(text, {"header of numbers", "loss.header"});
  CHECK(table_from(text, {.header = TableFormat::kFirstLine}).columns[1].name == "2019");
  CHECK(table_from(text, {.header = TableFormat::kNoHeader}).columns[1].values.front() == 2019);
}

TEST_CASE("a mark that may separate thousands is refused until loss.decimal settles it") {
  struct Saved {
    std::string text;
    char decimal;
    std::vector<double> values;
  };
  for (const Saved& one :
       std::vector<Saved>{{"id;y\na;3.400\nb;12.050\n", ',', {3400, 12050}},
                          {"id;y\na;3.400\nb;12.050\n", '.', {3.4, 12.05}},
                          {"id;y\na;3,400\nb;12,050\n", ',', {3.4, 12.05}},
                          {"id;y\na;3,400\nb;12,050\n", '.', {3400, 12050}},
                          {"id\ty\na\t950\nb\t1.200\n", ',', {950, 1200}},
                          {"id;y\na;1.234,5\nb;-2.000.000\n", ',', {1234.5, -2e6}},
                          {"id;y\na;1 234,5\nb;0,5\n", ',', {1234.5, 0.5}},
                          {"id,y\na,\"1,234.5\"\nb,7\n", '.', {1234.5, 7}}}) {
    CAPTURE(one.text);
    const std::vector<BadCell> faults = table_from(one.text).columns[1].bad_cells;
    REQUIRE(faults.size() == 1);
    CHECK(std::string(faults[0].reason).find("loss.decimal") != std::string::npos);
    CHECK(table_from(one.text, {.decimal = one.decimal}).columns[1].values == one.values);
  }
  CHECK(table_from("y\n1.5\n2.25\n", {.decimal = ','}).columns[0].bad_cells.size() == 1);
  CHECK(table_from("1,28\n5,26\n", {.decimal = ','}).columns[0].values == std::vector{1.28, 5.26});
  CHECK(table_from("1,28\n5,26\n", {.decimal = '.'}).columns.size() == 2);
  for (const char* ordinary : {"x;y\n0.5;3.400\n1;2.125\n", "x,y\n1,3.400\n2,2.125\n",
                               "x;y\n0,5;3,400\n1;2,125\n", "x\ty\n1\t3.400\n2\t2.125\n"}) {
    CHECK(table_from(ordinary).columns[1].values == std::vector{3.4, 2.125});
  }
}

TEST_CASE("a far value that repeats is named, and so is a total") {
  const auto column_of = [](const std::vector<double>& values) {
    std::string text = "y\n";
    for (const double value : values) text += std::to_string(value) + "\n";
    return text;
  };
  std::vector<double> smooth;
  std::vector<double> ratings;
  std::vector<double> doses;
  for (int i = 0; i < 60; ++i) {
    smooth.push_back(18 + 9 * std::sin(i));
    ratings.push_back(1 + i % 5);
    doses.push_back(std::array{0, 1, 2, 4, 8, 100}.at(i % 6));
  }
  const auto with = [&](std::vector<double> values, const std::vector<double>& more) {
    values.insert(values.begin() + 3, more.begin(), more.end());
    return column_of(values);
  };
  check_remark(with(smooth, {-200, -200}), "holds -200 in 2 row(s), from line 5");
  check_remark(with(smooth, {-200, -200, 777, 777}), "holds 777");
  check_remark(with(ratings, {-77, -77}), "holds -77");
  check_remark(with(ratings, {88, 88, 88}), "holds 88");
  for (const std::string& plain : {column_of(smooth), column_of(doses), with(smooth, {-200}),
                                   with(ratings, {7, 7}), with(smooth, {300.1, 300.1, 300.4})}) {
    CHECK(remarks_on(table_from(plain)).empty());
  }
  for (std::vector<double> values : {smooth, ratings}) {
    values.push_back(std::round(10 * std::accumulate(values.begin(), values.end(), 0.0)) / 10);
    check_remark(column_of(values), "(line 62), which is the sum of the rows above");
  }
  CHECK(remarks_on(table_from("y\n2\n-1\n3\n-3\n1\n")).empty());
}

TEST_CASE("listed marks replace the usual ones, and numbers match by value") {
  const Table read = table_from("g,y\nNA,?\nEU,1.5\n***,-999.0\n,2\n",
                                {.missing_marks = Texts{"?", "***", "-999"}});
  CHECK(read.columns[0].levels == Texts{"NA", "EU"});
  const auto missing = [](const TableColumn& column) {
    std::string flags;
    for (const double value : column.values) flags += std::isnan(value) ? 'x' : '.';
    return flags;
  };
  CHECK(missing(read.columns[0]) == "..xx");
  CHECK(missing(read.columns[1]) == "x.x.");

  const Table in_memory{.columns = {{"y", ColumnKind::kText, {0, 1, 2, 0}, {"1.5", "?", "2"}},
                                    {"z", ColumnKind::kNumbers, {-999, 1, 2, 3}}}};
  const Table marked = with_missing_marks(in_memory, {.missing_marks = Texts{"?", "-999"}});
  CHECK(missing(marked.columns[0]) + missing(marked.columns[1]) == ".x..x...");
  CHECK((marked.columns[0].levels.empty() && marked.columns[0].values[3] == 1.5));
}

TEST_CASE("a mark that is not listed does not pass silently") {
  check_remark("g,y\na,1\n?,2\nb,3\n", "\"?\" (line 3)");
  check_remark("g,y\na,1\n#VALUE!,2\nb,3\n", "loss.missing_marks");
  check_remark("x,y\n1,n.d.\n2,n.d.\n3,0.5\n", "\"0.5\" (line 4)");
  check_remark("x,y\n1,3.5\n2,-999\n3,4.5\n", "holds -999 in 1 row(s), from line 3");
  CHECK(remarks_on(table_from("g,y\n+,999\n-,1200\n++,700\n")).empty());
}

TEST_CASE("levels that are nearly the same are both quoted") {
  for (const auto& [first, second] :
       std::vector<std::pair<std::string, std::string>>{{"Male", "male"},
                                                        {"Zürich", "Zu\u0308rich"},
                                                        {"A1", "Ａ１"},
                                                        {"ctrl", "ctrl."},
                                                        {"Москва", "МОСКВА"},
                                                        {"New York", "New\u00A0York"},
                                                        {"US", "U.S."},
                                                        {"a", "<b>a</b>"},
                                                        {"a", "**a**"},
                                                        {"ab", "a\u200Bb"}}) {
    check_remark("g,y\n" + first + ",1\nother,2\n" + second + ",3\n",
                 '"' + first + "\" (line 2) and \"" + second + "\" (line 4)");
  }
  CHECK(
      remarks_on(table_from("g,y\n1.5 mg,1\n15 mg,2\n.5 mg,2\n5 mg,2\ncote,3\ncôte,4\n")).empty());
}

TEST_CASE("a code page is read when named") {
  struct Word {
    const char* encoding;
    std::string bytes, text;
  };
  for (const Word& word : std::vector<Word>{{"cp1251", "\xE4\xE0", "да"},
                                            {"Windows-1251", "\xE6", "ж"},
                                            {"cp1250", "Sv\xECt", "Svět"},
                                            {"GBK", "\xC4\xD0", "男"},
                                            {"gb2312", "A\xD7\xE9", "A组"},
                                            {"cp949", "\xB0\xA1", "가"},
                                            {"euc_kr", "\xB3\xB2", "남"},
                                            {"shift_jis", "\x92\x6A\x90\xAB", "男性"},
                                            {"1250",
                                             "Wroc\xB3"
                                             "aw",
                                             "Wrocław"}}) {
    const std::string text = "g,y\n" + word.bytes + ",1\nother,2\n";
    const Table named = table_from(text, {.encoding = word.encoding});
    CHECK(named.columns[0].levels[0] == word.text);
    CHECK(!named.taken_for_windows_1252);
  }
  const Table western = table_from("g,y\nS\xE3o Jo\xE3o \x80,1\n");
  CHECK((western.columns[0].levels[0] == "São João €" && western.taken_for_windows_1252));
  check_refusal([] { return table_from("y\n1\n", {.encoding = "klingon"}); },
                {"loss.encoding", "klingon", "glibc-gconv-extra"});
  check_refusal([] { return table_from("y\n\xE9\n", {.encoding = "utf-8"}); },
                {"not text in utf-8"});
}

TEST_CASE("formulas follow the rules of spreadsheets, or fail") {
  using Kind = table::SheetCell::Kind;
  const auto value_of = [](const std::string& formula) {
    // A1 = 2, B1 = 3, C1 = text, A2 = A1*10, B2 = the same formula, moved.
    table::Sheet sheet{.cells = {{{1, 1}, 2},
                                 {{1, 2}, 3},
                                 {{1, 3}, 0, 0, Kind::kText},
                                 {{2, 1}, 0, 0, Kind::kFormula},
                                 {{2, 2}, 0, 0, Kind::kFormula},
                                 {{3, 1}, 0, 1, Kind::kFormula}},
                       .texts = {"text"},
                       .formulas = {{"A1*10", {2, 1}}, {formula, {3, 1}}}};
    table::compute_formulas(sheet);
    return sheet.cells.back().kind == Kind::kNumber ? sheet.cells.back().number : NAN;
  };
  for (const auto& [formula, value] :
       std::vector<std::pair<std::string, double>>{{"1+2*3", 7},
                                                   {"-2^2", 4},
                                                   {"2^3^2", 64},
                                                   {"0-2^2", -4},
                                                   {"8/2/2", 2},
                                                   {"1-2-3", -4},
                                                   {" ( A1 + $B$1 ) * 50%", 2.5},
                                                   {"b2", 30},
                                                   {"Z9+1", 1},
                                                   {"SUM(A1:B2, 1)", 56},
                                                   {"AVERAGE(A1,Z9,B1)", 2.5},
                                                   {"MAX(A1:B1)-MIN(B2:A2)", -17},
                                                   {"LOG10(1E3)+sqrt(ABS(-4))", 5}}) {
    const std::string text = formula;
    CAPTURE(text);
    CHECK(value_of(text) == value);
  }
  for (const std::string& formula :
       Texts{"", "1/0", "1/(1/0)", "A3", "C1+1", "Other!A1", "A1&B1", "A1>1", "LOG(8,2)",
             "IF(A1,1,2)", "SUM(A:A)", "A1:B1", "LN(0)", "C1^0", "(1", std::string(9999, '(')}) {
    CAPTURE(formula);
    CHECK(std::isnan(value_of(formula)));
  }
}

}  // namespace
}  // namespace scbd::test
