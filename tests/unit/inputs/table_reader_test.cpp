#include "input/table_reader.hpp"

#include <algorithm>

#include "refusal.hpp"
#include "runtime/table_access.hpp"
#include "support/paths.hpp"

namespace scbd::test {
namespace {

using namespace std::string_literals;
using Numbers = std::vector<double>;
using Names = std::vector<std::string>;

Table parse(const std::string& text) { return parse_table(text, "t.csv"); }

// The columns that a loss takes when it is given no names.
std::vector<Numbers> numbers(const std::string& text, bool drop = false) {
  const Table table = parse(text);
  std::vector<uint32_t> positions;
  for (uint32_t j = 0; j < table.columns.size(); ++j) {
    if (table.columns[j].kind == ColumnKind::kNumbers) positions.push_back(j);
  }
  std::vector<Numbers> columns;
  for (CleanColumn& column : TableAccess(&table, drop).read(positions, Reading::kNumbers)) {
    columns.push_back(std::move(column.values));
  }
  return columns;
}

Names names(const std::string& text) {
  Names found;
  for (const TableColumn& column : parse(text).columns) found.push_back(column.name);
  return found;
}

void refuses(const std::string& text, std::initializer_list<const char*> parts) {
  CAPTURE(text);
  check_refusal([&] { return numbers(text); }, parts);
}

std::string widened(const std::string& ascii, bool big_endian) {
  std::string bytes;
  for (const char letter : ascii) bytes += big_endian ? "\0"s + letter : letter + "\0"s;
  return bytes;
}

TEST_CASE("every form of a table of two columns gives the same names and numbers") {
  const std::string clean = "x,y\n1.5,-2\n0.25,30\n4,0.5\n";
  for (const std::string& text : Names{
           clean,
           "\xEF\xBB\xBF" + clean,
           "\xFF\xFE" + widened(clean, false),
           "\xFE\xFF" + widened(clean, true),
           widened(clean, false),
           widened(clean, true),
           "x,y\r\n1.5,-2\r\n0.25,30\r\n4,0.5",
           "x,y\r1.5,-2\r0.25,30\r4,0.5\r\x1A",
           "x;y\n1.5;-2\n0.25;30\n4;0.5\n",
           "x;y\n1,5;-2\n0,25;30\n4;0,5\n",
           "x\ty\n1,5\t-2\n0,25\t30\n4\t0,5\n",
           "x y\n1,5 -2\n0,25 30\n4 0,5\n",
           "   x     y\n 1.5    -2\n0.25    30 \n   4 \t 0.5\n",
           "x\t\ty\n1.5\t\t-2\n0.25\t30\n4\t\t0.5\n",
           " x , y \n1.5, -2\n.25, +3e1\n4., 5.0D-01\n",
           "\"x\",\"y\"\n\"1,5\",\"−2\"\n\"0,25\",30\n4,\"0,5\"\n",
           "x,y,\n1.5,-2,\n0.25,30,\n4,0.5,\n",
           "x,y\n1.5,-2,\n0.25,30,\n4,0.5,\n",
           ",,\n,x,y\n,1.5,-2\n,,\n,0.25,30\n,4,0.5\n,,\n",
           "\n\nx,y\n\n1.5,-2\n  \n0.25,30\n4,0.5\n\n\n",
           "Heights of trees\n" + clean,
           "Trees\n" + clean,
           "Trees,\n" + clean,
           "Trees; plot 4\nExported 2024-01-02, 10:00\n\n" + clean,
           "Trees, 1882\n" + clean,
           "\"Trees,\nand bushes\"\n" + clean,
           "Heights of trees\nx y\n1.5 -2\n0.25 30\n4 0.5\n",
           "Trees, tall\nx;y\n1,5;-2\n0,25;30\n4;0,5\n",
           "# made by a script\n" + clean,
           "# x y\n1.5 -2\n0.25 30\n4 0.5\n",
           "sep=;\nx;y\n1,5;-2\n0,25;30\n4;0,5\n",
       }) {
    CAPTURE(text);
    CHECK(names(text) == Names{"x", "y"});
    CHECK(numbers(text) == std::vector<Numbers>{{1.5, 0.25, 4}, {-2, 30, 0.5}});
  }
}

TEST_CASE("every form of a table of one column gives the same numbers") {
  for (const std::string text : {
           "y\n1.5\n-2.05\n4\n",
           "1.5\n-2.05\n4\n",
           "y\n1,5\n-2,05\n4\n",
           "y\n1,5\n-2,05\n4,0\n",
           "1,5\n-2,05\n4,0\n",
           "y;\n1,5;\n-2,05;\n4;\n",
           "\"y\"\n\"1,5\"\n\"-2,05\"\n\"4\"\n",
           "body mass\n1.5\n-2.05\n4\n",
           "Results\n\"\"\ny\n1.5\n-2.05\n4\n",
           "My data, 2020\ny\n1,5\n-2,05\n4,0\n",
           "Results\n\ny\n1.5\n\n-2.05\n4\n",
           "\"\",\"y\"\n\"1\",1.5\n\"2\",-2.05\n\"3\",4\n",
           "\"\";\"y\"\n\"1\";1,5\n\"2\";-2,05\n\"3\";4\n",
           "\"y\"\n\"7\" 1.5\n\"2\" -2.05\n\"3\" 4\n",
           "y\n1\t1.5\n2\t-2.05\n3\t4\n",
           "y\n1,1.5\n2,-2.05\n3,4\n",
           "rownames,y\n1,1.5\n2,-2.05\n3,4\n",
           ",0\n0,1.5\n1,-2.05\n2,4\n",
           "when,y\n1 Jan 2020,1.5\n2 Jan 2020,-2.05\n3 Jan 2020,4\n",
           "when;y\n01.02.2020;1,5\n02.02.2020;-2,05\n03.02.2020;4\n",
           "note,y\n\"a;\nb, \"\"c\"\"\",1.5\n5\" nail,-2.05\n\"open,4\n",
       }) {
    CAPTURE(text);
    CHECK(numbers(text) == std::vector<Numbers>{{1.5, -2.05, 4}});
  }
}

TEST_CASE("what the reader infers is noted, and a clean file has no notes") {
  CHECK(parse("x,y\n1,2\n3,4\n").notes.empty());
  CHECK(parse("x;y\n1,5;2\n\n3;4\n").notes.empty());
  for (const std::string text : {"1.5,2\n3,4\n", "A title\nx,y\n1,2\n", "y\n1,5\n7,5\n",
                                 "y\n1\n\n2\n3\n", "name,1,2,3,4,5,6,7,8\na,5,1,5,1,5,1,5,1\n"}) {
    CAPTURE(text);
    CHECK(parse(text).notes.size() == 1);
  }
  CHECK(names("1.5,2\n3,4\n") == Names{"V1", "V2"});
  CHECK(names("Wavenumber,1,2\n1005.5,0.5,0.6\n") == Names{"Wavenumber", "1", "2"});
}

TEST_CASE("an ambiguous table stops with the cause") {
  refuses("1,28\n5,26\n", {"line 1", "ambiguous", "decimal comma"});
  refuses("y\n1,28\n2,26\n3,33\n", {"line 2", "ambiguous"});
  refuses("x\ty\n1,234\t1\n12,500\t2\n", {"line 2", "\"1,234\"", "thousands"});
  refuses("x;y\n1.234;1,5\n12.500;2\n", {"line 2", "\"1.234\"", "thousands"});
  refuses("y\nabc\n1.5\n2.5\n", {"line 2", "abc", "ambiguous"});
  refuses("x,y\nm,kg\n1.5,2\n", {"line 2", "m,kg", "units"});
  refuses("0,1\n.1,.2\n.3,.4\n.5,.6\n.7,.8\n.9,.1\n", {"line 1", "header of numbers"});
  refuses("abc,2.5\n1,3.5\n2,4.5\n", {"line 1", "ambiguous"});
}

TEST_CASE("a faulty cell or row is quoted with its line") {
  refuses("y\n1.5\nabc\n2.5\n", {"t.csv, line 3", "column \"y\"", "\"abc\" is not a number"});
  refuses("y\n3.7x\n1.5\n2.5\n", {"line 2", "\"3.7x\""});
  refuses("3.7x\n1.5\n2.5\n", {"line 1", "\"3.7x\""});
  refuses("x,y\n1,abc\n2,3\n4,5\n", {"line 2", "\"abc\""});
  refuses("n,y\r\n\"a\r\nb\",1\r\n\r\nc,2\r\nd,oops\r\n", {"line 6", "\"oops\""});
  refuses("y\n1.5\n2.5\n3,5\n", {"line 4", "\"3,5\"", "decimal mark"});
  refuses("y\n1\ninf\n", {"line 3", "\"inf\""});
  refuses("y\n1\n1e999\n", {"line 3", "range"});
  refuses("year,sum\n2020,\"1,234.5\"\n2021,\"2,000.5\"\n", {"line 2", "thousands"});
  refuses("x,y\n1,2\n3\n4,5\n", {"line 3", "1 cell"});
  refuses("x,y\n1,2\n3,4,5\n6,7\n", {"line 3", "3 cell"});
  refuses("1.5,2\n1,2,3\n4,5,6\n", {"line 1", "2 cell"});
  refuses("", {"no rows"});
  refuses("x,y\n", {"no rows"});
  refuses("PK\3\4....", {"CSV"});
  refuses("y\n1.5\n2.5\n3.5\n\0"s, {"zero bytes"});
}

TEST_CASE("missing cells are an error, or are dropped and counted") {
  const std::string text = "x,y,unused\n1,NA,\n2,5,\n,6,1\n4,NaN,1\n5,8,\n";
  refuses(text, {"line 4", "missing", "drop"});
  refuses("y\n1\n\"\"\n2\n", {"line 3", "missing"});
  refuses("y\nNaN\n1\n2\n", {"line 2", "missing"});
  const Table table = parse(text);
  TableAccess access(&table, true);
  const std::vector<CleanColumn> kept = access.read(std::vector<uint32_t>{0, 1}, Reading::kNumbers);
  CHECK(kept[0].values == Numbers{2, 5});
  CHECK(kept[1].values == Numbers{5, 8});
  CHECK(access.dropped_rows() == 3);
  check_refusal([] { return numbers("x,y\n1,NA\nNA,2\n", true); }, {"no complete rows"});
}

TEST_CASE("a text column has the levels of the rows that are kept") {
  const Table table = parse("g,y\nc,NA\n\"b \"\"x\"\"\",1\n a ,2\na,3\n");
  const std::vector<uint32_t> both{0, 1};
  const CleanColumn groups = TableAccess(&table, true).read(both, Reading::kText).front();
  CHECK(groups.levels == Names{"b \"x\"", "a"});
  CHECK(groups.values == Numbers{0, 1, 1});
  check_refusal([&] { return TableAccess(&table, true).read(both, Reading::kNumbers); },
                {"line 2", "\"c\""});
  CHECK(names("A survey\nsmokes,ill\nyes,no\nno,no\n") == Names{"smokes", "ill"});
}

TEST_CASE("columns are found in any letter case and encoding") {
  const Table table = parse(
      " Gr\xF6\xDF"
      "e ,\xC9t\xE9,a,A,twin,twin\n1,2,3,4,5,6\n");
  const TableAccess access(&table, false);
  CHECK(access.find("größe") == 0);
  CHECK(access.find(" ÉTÉ") == 1);
  CHECK(access.find("A") == 3);
  check_refusal([&] { return access.find("twin"); }, {"columns 5 and 6"});
  check_refusal([&] { return access.find("twine"); }, {"Did you mean \"twin\""});
}

TEST_CASE("the public data sets have their published shapes" * doctest::test_suite("public-data") *
          doctest::skip(!has_public_data())) {
  struct Shape {
    const char* file;
    size_t rows, numbers, texts;
  };
  for (const Shape shape : {Shape{"Fertility2.csv", 30000, 2, 6},
                            {"Garch.csv", 1867, 7, 1},
                            {"MIRFreshMeats.csv", 448, 121, 0},
                            {"cad_returns.csv", 1866, 1, 0},
                            {"epilepsy.csv", 59, 10, 1},
                            {"newcomb.csv", 66, 1, 0}}) {
    const std::string path = public_data(shape.file);
    CAPTURE(path);
    const Table table = read_table(path);
    const auto count = [&](ColumnKind kind) {
      return static_cast<size_t>(std::ranges::count(table.columns, kind, &TableColumn::kind));
    };
    CHECK(table.lines.size() == shape.rows);
    CHECK(count(ColumnKind::kNumbers) == shape.numbers);
    CHECK(count(ColumnKind::kText) == shape.texts);
    CHECK(table.notes.empty());
  }
}

}  // namespace
}  // namespace scbd::test
