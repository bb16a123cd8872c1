#pragma once

#include <map>
#include <memory>
#include <string>
#include <vector>

#include "formula/formula.hpp"
#include "problem/table_curve.hpp"
#include "problem/units.hpp"

namespace ketgrid::detail {

/// A table as a function for formulas, in the units of the problem.
class TableFunction final : public External {
 public:
  /// `length` and `energy` are the table's units in those of the problem.
  TableFunction(std::shared_ptr<const TableCurve> curve, double length, double energy);

  void evaluate(std::span<const std::span<const double>> arguments, std::span<double> values) const override;
  [[nodiscard]] std::span<const double> knots() const override { return knots_; }
  [[nodiscard]] std::optional<Formula> beyond(int direction, const Formula& argument) const override;

  [[nodiscard]] const TableCurve& curve() const { return *curve_; }

  /// The lower (−1) or upper (+1) edge of the band that the table leaves open.
  [[nodiscard]] std::shared_ptr<const TableFunction> edge(int side) const;

 private:
  std::shared_ptr<const TableCurve> curve_;
  double length_;
  double energy_;
  int side_ = 0;
  std::vector<double> knots_;
};

using TableFunctions = std::map<std::string, std::shared_ptr<const TableFunction>>;

/// Reads, checks and interpolates the tables of a problem, and adds to `warnings`. Throws InputError.
TableFunctions load_tables(const Problem& problem, const UnitSystem& units, std::vector<std::string>& warnings);

/// The problem with the rows of its tables in `x` and `y`, so that it needs no file. Adds to `warnings` what only the
/// files can show, such as a row that was left out.
Problem embed_tables(Problem problem, std::vector<std::string>& warnings);

/// The same, from the tables as they were loaded.
Problem with_rows(Problem problem, const TableFunctions& tables);

}  // namespace ketgrid::detail
