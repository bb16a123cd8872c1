#include <fmt/core.h>

#include <random>

#include "input/support.hpp"
#include "ketgrid/solve.hpp"
#include "problem/data_file.hpp"
#include "problem/model.hpp"
#include "problem/table_curve.hpp"

namespace ketgrid::detail {
namespace {

DataColumns columns_of(const std::string& text, const std::vector<int>& columns = {}) {
  return parse_columns(text, "file", 2, columns);
}

/// Rows that crowd toward `from`, rounded to `decimals`.
Table sampled(const std::function<double(double)>& function, double from, double to, int rows, int decimals) {
  Table table;
  for (int k = 0; k < rows; ++k) {
    table.x.push_back(std::round(1e4 * (from + (to - from) * pow(k / (rows - 1.0), 1.5))) / 1e4);
    table.y.push_back(std::stod(fmt::format("{:.{}f}", function(table.x.back()), decimals)));
  }
  return table;
}

double morse(double r) { return 100 * square(1 - exp(-1.5 * (r - 2))); }
double lennard_jones(double r) { return 1000 * (pow(r, -12) - 2 * pow(r, -6)); }

TEST(DataFile, ReadsTheSameRowsHoweverTheyAreSaved) {
  for (const char* text :
       {"0.5 1234.5\n1 -0.77\n2.25 0.0015\n", "# r V\n\n0.5\t1234.5 ! wall\n1\t-.77\n\n2.25\t1.5D-03",
        "Curve 2, final\nr, V\n0.5, 1234.5\n1, −0.77\n2.25, +1.5e-3\n,\nend of data",
        "r;V;note\n0,5;1.234,5;a\n1;-0,77;\n2,25;1,5E-3;b c", "0,5 1234,5\n1 -0,77\n2,25 0,0015",
        "\"0,5\",\"1 234,5\"\n\"1\",\"-0,77\"\n\"2,25\",\"0,0015\"", "0.5,\"1,234.5\",9\n1,-0.77,9\n2.25,0.0015,9",
        "3\n0.5 \t 1234.5\n1\t\t-0.77\n2.25  0.0015", "|r|V|\n|-|-|\n|0.5|1234.5|\n|1|-0.77|\n|2.25|0.0015|",
        "0.5\t1 234.5\n1\t-0.77\n2.25\t0.0015", "0.5 1\u202F234.5\n1 -0.77\n2.25 0.0015",
        "a,0.5,1234.5\nb,1,-0.77\nc,2.25,0.0015"}) {
    const auto data = columns_of(text);
    EXPECT_THAT(data.values, ElementsAre(ElementsAre(0.5, 1, 2.25), ElementsAre(1234.5, -0.77, 0.0015))) << text;
    EXPECT_THAT(data.warnings, ElementsAre()) << text;
  }
  EXPECT_THAT(columns_of("2\t1 500\n3\t2 500").values[1], ElementsAre(1500, 2500));
  EXPECT_THAT(columns_of("1 5 7\n2 6 8", {3, 2}).values, ElementsAre(ElementsAre(7, 8), ElementsAre(5, 6)));
  EXPECT_THAT(parse_columns("x\n0,5\n-1,25\n", "file", 1).values, ElementsAre(ElementsAre(0.5, -1.25)));
}

TEST(DataFile, NamesTheLineOfWhatIsAmbiguous) {
  const std::pair<const char*, const char*> cases[] = {{"1 2\n2 3x\n3 4\n4 5", "line 2: '3x' is not a number"},
                                                       {"1 2\n2 3\n3 4\n4 5..1", "line 4"},
                                                       {"1 2\n2 3\nsecond state\n1 4\n2 5", "line 3"},
                                                       {"2;1,234\n3;2,345\n4;12", "line 1: '1,234' may have"},
                                                       {"0.5;1.5\n0.6;1,234\n0.7;2.5", "line 2: '1,234' may have"},
                                                       {"1 0.5 9\n2 0.6 8\n3 0.7 7", "count the rows"},
                                                       {"r V\n", "no rows of two numbers"}};
  for (const auto& entry : cases) EXPECT_THAT(refusal([&] { columns_of(entry.first); }), HasSubstr(entry.second));
  EXPECT_THAT(columns_of("2,5,9\n3,,9\n4,7,9\n5,8,9").warnings, ElementsAre(HasSubstr("line 2: a value is missing")));
  EXPECT_THAT(columns_of("2 5O\n3 6\n4 7").warnings, ElementsAre(HasSubstr("line 1")));
}

TEST(DataFile, NeverDropsADamagedFirstRowInSilence) {
  for (const std::string first : {"(1.5)", "1.5-", "NaN", "-inf", "#DIV/0!", "about 1.5", "１.５"}) {
    EXPECT_THAT(parse_columns("x\n" + first + "\n2\n3\n", "file", 1).warnings, ElementsAre(HasSubstr("line 2")))
        << first;
    EXPECT_THAT(columns_of(first + ";4\n2;5\n3;6\n").warnings, ElementsAre(HasSubstr("line 1"))) << first;
  }
}

TEST(Table, ChecksItsRows) {
  const auto model = [](const Table& table) { return make_model({.tables = {{"U", table}}}); };
  EXPECT_THAT(refusal([&] {
                model({.x = {1, 2, 2, 3, 4}, .y = {4, 1, 2, 3, 5}});
              }),
              HasSubstr("row 3: the argument 2 already"));
  EXPECT_THAT(refusal([&] { model({.x = {4, 1, 2, 3}, .y = {1, 2, 3, 4}}); }), HasSubstr("swapped"));
  EXPECT_THAT(refusal([&] { model({.x = {1, 2, 3}, .y = {1, 0, 1}}); }), HasSubstr("needs 4"));
  Table table = sampled(morse, 1, 8, 40, 4);
  EXPECT_THAT(model(table).warnings, ElementsAre());
  table.y[14] += 0.3;
  EXPECT_THAT(model(table).warnings, ElementsAre(HasSubstr("row 15: the row")));
}

TEST(TableCurve, InventsNoWellInsideOrBeyondTheRows) {
  const Table steps{.x = {0, 1, 2, 2.01, 3, 4, 4.01, 5, 6}, .y = {9, 9, 9, 0, 0, 0, 5, 5, 5}};
  for (const Table& table : {sampled(lennard_jones, 0.6, 12, 25, 8), sampled(morse, 0.5, 30, 20, 3), steps}) {
    const TableCurve curve(table.x, table.y);
    bool rising = false;
    for (int k = -1000; k < 50'000; ++k) {
      const double change = curve((k + 1) * 1e-3) - curve(k * 1e-3);
      ASSERT_GE(rising ? change : 0, -1e-12) << k;
      rising = rising || change > 1e-12;
    }
    EXPECT_NEAR(curve(infinity), table.y.back(), 1e-2);
  }
}

TEST(TableCurve, ReproducesAParabolaEverywhere) {
  const TableCurve curve({-2, -1.5, 0.5, 1, 1.25, 2, 3}, {4, 2.25, 0.25, 1, 1.5625, 4, 9});
  for (const double x : {-9.0, -1.7, 0.0, 1.1, 7.0}) EXPECT_NEAR(curve(x), x * x, 1e-11);
}

/// Returns the largest table error.
double expect_covered(const Table& table, Problem problem, const std::string& formula) {
  problem.potential = formula;
  const auto exact = solve(problem).energies();
  problem.potential = "U(r)";
  problem.tables = {{"U", table}};
  const auto result = solve(problem);
  EXPECT_EQ(result.states.size(), exact.size());
  double largest = 0;
  for (const auto& state : result.states) {
    EXPECT_LE(abs(state.energy - exact.at(state.index)), state.table_error.value_or(0))
        << formula << ", " << table.x.size() << " rows, state " << state.index;
    largest = std::max(largest, state.table_error.value_or(0));
  }
  return largest;
}

TEST(TableError, CoversTheTrueErrorAndShrinksWithTheSpacing) {
  const std::pair<int, double> bounds[] = {{20, 1e2}, {40, 1}, {160, 1e-3}};
  for (const auto& [rows, bound] : bounds) {
    for (const int decimals : {4, 10}) {
      EXPECT_LT(expect_covered(sampled(morse, 1, 8, rows, decimals), {.states = 7}, "100*(1-exp(-1.5*(r-2)))^2"),
                bound);
      EXPECT_LT(expect_covered(sampled(lennard_jones, 0.75, 4, rows, decimals), {.kinetic = 1, .states = 6},
                               "1000*(r^-12-2*r^-6)"),
                bound);
    }
  }
}

TEST(TableError, CoversStatesThatReachBeyondTheTable) {
  for (const double to : {2.4, 2.8, 3.5}) {
    EXPECT_GT(expect_covered(sampled(morse, 1.6, to, 30, 8), {.states = 6}, "100*(1-exp(-1.5*(r-2)))^2"), 0.01);
  }
}

TEST(TableError, CoversNoiseWhichNeitherMakesAWallNorRoughRows) {
  std::mt19937 generator(1);
  const auto noisy = [&](double r) {
    return morse(r) + 0.04 * (static_cast<double>(generator()) / std::mt19937::max() - 0.5);
  };
  for (int trial = 0; trial < 4; ++trial) {
    const Table table = sampled(noisy, 0.8, 10, 200, 6);
    EXPECT_LT(expect_covered(table, {.states = 6}, "100*(1-exp(-1.5*(r-2)))^2"), 0.1);
    const TableCurve curve(table.x, table.y);
    EXPECT_NEAR(curve(infinity), 100, 0.2);
    EXPECT_TRUE(curve.rough_rows().empty());
  }
}

TEST(TableError, CoversNoiseWhereFewRowsLieInTheWell) {
  std::mt19937 generator(1);
  const auto noisy = [&](double r) {
    return morse(r) + 0.4 * (static_cast<double>(generator()) / std::mt19937::max() - 0.5);
  };
  for (int trial = 0; trial < 30; ++trial) {
    EXPECT_LT(expect_covered(sampled(noisy, 1.2, 7, 30, 6), {.states = 2}, "100*(1-exp(-1.5*(r-2)))^2"), 3);
  }
}

TEST(Table, ConvertsItsUnits) {
  Table table = sampled([](double x) { return 50 * x * x; }, -2, 2, 30, 12);
  table.length = "angstrom";
  table.energy = "eV";
  const auto result = solve({.mass = 1, .states = 1, .units = {"pm", "meV"}, .tables = {{"U", table}}});
  // ħω/2 = √(50 eV/Å² · ħ²/2mₑ), with ħ²/2mₑ = 3.809982111 eV Å².
  EXPECT_NEAR(result.states[0].energy, 1000 * sqrt(50 * 3.809982111), 1e-5);
}

}  // namespace
}  // namespace ketgrid::detail
