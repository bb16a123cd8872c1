#pragma once

#include <array>
#include <optional>
#include <vector>

#include "equation/interval/collocation.hpp"
#include "equation/statement/report.hpp"
#include "refine/control.hpp"

namespace ketgrid::detail::general {

/// An eigenpair of a collocation, with the evidence that it belongs to the equation.
struct Mode {
  Sample sample;
  ComplexVector z;
  std::vector<double> roughness{};    ///< For each element, the relative size of what it leaves unresolved.
  std::array<double, 2> leak{};       ///< The share of the mode next to the cut at each infinite end.
  std::array<double, 2> cut_error{};  ///< The relative error that each of these cuts may cause.

  [[nodiscard]] double worst_roughness() const;
  [[nodiscard]] bool is_resolved() const;
  /// Whether it reaches a cut, as the modes of a continuous spectrum do.
  [[nodiscard]] bool leaks() const;
};

struct ModeRequest {
  std::size_t wanted = 0;
  std::optional<Complex> near{};
  Complex shift{};                  ///< Beside the eigenvalues wanted.
  double scale = 0;                 ///< A typical distance between the lowest eigenvalues.
  double goal = 0;                  ///< The roughness allowed to a mode that is wanted.
  std::size_t most_spurious = 0;    ///< On an infinite range, how many modes in a row that leak end the search.
  double counted_from = -infinity;  ///< The `rank_key` from which on they count.
  bool whole = false;               ///< Look at the whole discrete spectrum, not only at a disc about the shift.
  double radius = 0;                ///< The least radius of that disc.
  Index candidates = 0;             ///< How many eigenvalues it probably holds.
  Index vectors = 0;                ///< How many Krylov vectors they probably need.
  Index block = 2;
};

/// The eigenvalues of one collocation, gone through in the order wanted.
struct ModeSearch {
  std::vector<Mode> found{};     ///< Those that do not leak, resolved or not.
  std::vector<double> excess{};  ///< For each element, the largest ratio of a roughness to what is allowed.
  bool passed_leaks = false;     ///< A mode that leaks comes before one that was found.
  bool exhausted = false;        ///< The collocation has no further eigenvalue worth a look.
  bool cut_short = false;        ///< The eigensolver did not reach far enough.
  bool ill_conditioned = false;  ///< The list stops at an eigenvalue that rounding decides.
  double spacing = 0;
  double radius = 0;  ///< About the shift, of the eigenvalues looked at.
  Index candidates = 0;
  Index vectors = 0;
  Index block = 2;
  double work = 0;  ///< In units of the cube of the size of a dense eigenproblem.
};

ModeSearch search_modes(const Domain& domain, const Collocation& collocation, const ModeRequest& request,
                        const Control& control);

/// The eigenpairs nearest to the estimates, in their order.
std::vector<Mode> modes_near(const Domain& domain, const Collocation& collocation, std::span<const Complex> estimates,
                             double gap);

}  // namespace ketgrid::detail::general
