#include <algorithm>
#include <cmath>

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
  for (const TableDoubt& doubt : read.doubts) all += doubt.message + "\n";
  for (const TableColumn& column : read.columns) {
    for (const TableDoubt& doubt : table::doubts_about(read, column, false))
      all += doubt.message + "\n";
  }
  return all;
}

void check_remark(const std::string& text, const std::string& part,
                  const TableFormat& format = {}) {
  const std::string all = remarks_on(table_from(text, format));
  CHECK_MESSAGE(all.find(part) != std::string::npos, text, "\ngave: ", all,
                "\nwhich lacks: ", part);
}

TEST_CASE("a commented row is skipped and counted, wherever it stands") {
  for (const std::string& text : Texts{
           "id,y\na,1.5\n#b,99\nc,2.5\n",
           "id,y\n#b,99\na,1.5\nc,2.5\n",
           "id,y\n# b,99\na,1.5\nc,2.5\n",
           "id,y\na,1.5\nc,2.5\n#b,99\n#d,98\n#e,97\n",
           "id,y\na,1.5\n  // b,99\nc,2.5\n",
           "id,y\n# a remark\na,1.5\nc,2.5\n",
           "id,y\n# text,kg\na,1.5\nc,2.5\n",
           "id,y\na,1.5\n# sensor changed, twice, or so\nc,2.5\n",
           "\"id\",\"y\"\n\"a\",1.5\n#\"b\",99\n\"c\",2.5\n",
           "id;y\na;1,5\n#b;99\nc;2,5\n",
           "# id y\na 1.5\n# b 99\nc 2.5\n",
           "x,y\n# 7,99\n1,1.5\n2,2.5\n",
           "x,y\n1,1.5\n#7,99\n2,2.5\n",
           "y\n#99\n1.5\n2.5\n",
           "# 7,99\n1,1.5\n2,2.5\n",
           "#7,99\n1,1.5\n2,2.5\n",
           "id,y\n#1,1.5\n# #2,99\n#3,2.5\n",
       }) {
    CAPTURE(text);
    CHECK(table_from(text).columns.back().values == std::vector{1.5, 2.5});
    check_remark(text, "commented row(s), from line");
  }
  for (const char* row : {"\"#b\",99", "%b,99", ";b,99", "* b,99"}) {
    check_remark(std::string("id,y\na,1.5\n") + row + "\nc,2.5\n", "but were used, from line 3");
  }
}

TEST_CASE("a # that is data stays data") {
  for (const std::string& text :
       Texts{"colour,y\n#ff0000,1.5\n#00ff00,2.5\n", "#,y\n1,1.5\n2,2.5\n",
             "x,y\n#N/A,1.5\n2,2.5\n", "x,y\n1,1.5\n#DIV/0!,2.5\n"}) {
    CAPTURE(text);
    const Table read = table_from(text);
    CHECK(read.columns.back().values == std::vector{1.5, 2.5});
    CHECK(read.doubts.empty());
  }
}

TEST_CASE("a header that does not fit the rows is pointed out") {
  check_remark("x,y\n7,1.5,2\n7,2.5,3\n", "has 2 names, but the rows have 3 cells");
  check_remark("x,y\n2001,1.5,2\n2002,2.5,3\n", "taken for a row name");
  check_remark("x,y\n7,1.5,2,4\n7,2.5,3,4\n", "has 2 names, but the rows have 4 cells");
  check_remark("x,y,z\n1.5,2\n2.5,3\n", "has 3 names, but the rows have 2 cells");
  check_remark("x,y,\n1,2,\n3,4,5\n6,7,\n",
               "column 3 has no name in the header but holds data, as in line 3");
  CHECK(remarks_on(table_from("x,y\n1,1.5,2\n2,2.5,3\n")).empty());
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
  check_remark("x,y\n1,3.5\n2,-999\n3,4.5\n", "holds -999 (line 3)");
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

TEST_CASE("a code page is read when named, and doubted when guessed") {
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
    CHECK(named.doubts.empty());
    try {
      check_remark(text, "loss.encoding");
    } catch (const BadInput&) {  // Some bytes mean nothing in Windows-1252.
      check_refusal([&] { return table_from(text); }, {"loss.encoding"});
    }
  }
  CHECK(table_from("g,T (\xB0"
                   "C),\xB5g/m\xB3,\x80\nS\xE3o Jo\xE3o,1,2,3\ninforma\xE7\xE3o \xE0 la \xC9"
                   "cole,1,2,3\n")
            .doubts.empty());
  check_remark("g,y\nда,1\nнет,2\n", "valid UTF-8", {.encoding = "cp1251"});
  check_refusal([] { return table_from("y\n1\n", {.encoding = "klingon"}); },
                {"loss.encoding", "klingon"});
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
