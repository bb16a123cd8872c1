#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "core/general_lapack.hpp"
#include "levels/line/coefficients.hpp"
#include "scatter/path/continued_shape.hpp"
#include "scatter/path/numbers.hpp"

namespace ketgrid::detail::waves {

/// A real formula times a constant matrix: a part of the potential Q or of the stiffness P.
struct Part {
  Coefficient shape;
  ComplexMatrix matrix{};
  bool kinetic = false;

  [[nodiscard]] double largest_entry() const { return matrix.cwiseAbs().maxCoeff(); }
};

/// Far out, −p u″ + (threshold + charge/r + p·λ(λ + 1)/r²)·u = E u, with λ the `order`.
struct TailChannel {
  Quad threshold = 0;
  Quad stiffness = 0;
  Quad charge = 0;
  double order = 0;
  int component = 0;
};

/// How the coefficients differ from their limits, among the channels: a matrix for each distance, column-major. The
/// potential lacks the thresholds and the channels' own charges.
template <class Real>
struct Departure {
  std::vector<std::complex<Real>> potential{};
  std::vector<std::complex<Real>> stiffness{};
  std::vector<double> noise{};  ///< Of the potential.
};

struct TailSetting {
  int direction = 1;
  Quad centre = 0;          ///< The distance r counts from here.
  double length = 1;        ///< A distance beyond all features.
  double weight_power = 0;  ///< γ, where the equation has the weight r^(2γ).
  double last_feature = 0;
  std::vector<double> orders{};  ///< λ of each component.
  std::string place{};           ///< "x = +inf".
};

/// The equation toward an infinite end at which its coefficients have limits.
class Tail {
 public:
  /// Unset if the potential has no limit. Throws IllPosedError for limits at which no waves can be defined.
  static std::optional<Tail> of(std::span<const Part> parts, TailSetting setting);

  [[nodiscard]] const TailSetting& setting() const { return setting_; }
  [[nodiscard]] std::span<const TailChannel> channels() const { return channels_; }
  [[nodiscard]] int size() const { return static_cast<int>(channels_.size()); }
  /// Its columns are the channels.
  [[nodiscard]] const ComplexMatrix& basis() const { return basis_; }
  [[nodiscard]] bool has_charge() const;
  /// Without their rest, the waves of the channels are Riccati–Hankel functions of whole orders.
  [[nodiscard]] bool has_known_waves() const;
  /// Its waves must be followed the farther, the slower they are.
  [[nodiscard]] bool is_long() const { return !has_known_waves() || isfinite(power_); }
  /// It goes on oscillating as it falls like a power, so that its waves have no smooth amplitudes.
  [[nodiscard]] bool oscillates_far() const { return oscillates_ && isfinite(power_); }
  [[nodiscard]] double charge_error() const { return charge_error_; }

  /// Complex distances need formulas that can be continued.
  template <class Real>
  [[nodiscard]] Departure<Real> at(std::span<const std::complex<Real>> distances) const;

  /// At each distance, the size of what keeps the channels from being free but for their charges and barriers: a
  /// potential, and a relative change of the stiffness. What rounding can explain counts as 0.
  struct Rest {
    double potential = 0;
    double stiffness = 0;
    double coupling = 0;  ///< The part of `potential` between different channels.
  };
  [[nodiscard]] std::vector<Rest> rest(std::span<const Complex> distances) const;
  /// The potential of `rest` falls like the distance to the power −this; infinite if it falls faster than any.
  [[nodiscard]] double power() const { return power_; }

 private:
  struct Term {
    Part part;
    Quad limit = 0;
    Quad charge = 0;
    std::optional<ContinuedShape> continued{};
    bool is_barrier = false;  ///< It and its like are the centrifugal barriers of the channels.
  };

  Tail() = default;
  bool add_terms(const Part& part);
  void find_channels(Index size);
  void mark_barriers();
  [[nodiscard]] double barrier(std::size_t channel) const;
  template <class Real>
  [[nodiscard]] Departure<Real> sum_terms(std::span<const std::complex<Real>> distances, bool with_barriers) const;
  [[nodiscard]] double measure_power() const;
  template <class Real>
  [[nodiscard]] Samples<std::complex<Real>> departure_of(const Term& term,
                                                         std::span<const std::complex<Real>> distances) const;

  TailSetting setting_;
  std::vector<Term> terms_;
  std::vector<TailChannel> channels_;
  ComplexMatrix basis_;
  ComplexMatrix mixed_charges_;  ///< Between different channels.
  double charge_error_ = 0;
  double power_ = infinity;
  bool oscillates_ = false;
  bool has_marked_barriers_ = false;
};

}  // namespace ketgrid::detail::waves
