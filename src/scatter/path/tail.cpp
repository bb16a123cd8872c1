#include "scatter/path/tail.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <utility>

#include "core/hermitian.hpp"
#include "formula/algebra.hpp"
#include "ketgrid/errors.hpp"
#include "levels/line/far_limit.hpp"
#include "problem/components.hpp"

namespace ketgrid::detail::waves {
namespace {

/// In units of the problem's length. The near ones serve formulas that cancel, and the far ones slow powers.
constexpr std::array limit_distances{1e2, 1e4, 1e6, 1e8, 1e12, 1e16, 1e24, 1e32, 1e64, 1e128};
/// Matrices of doubles agree within this share of their entries.
constexpr double matrix_rounding = 64 * epsilon<double>;

struct Limit {
  Quad value = 0;
  double error = 0;
};

/// The sample that agrees best with the one before it, if the later ones bear it out.
std::optional<Limit> limit_of(const Samples<Quad>& samples) {
  constexpr double settled_share = 1e-7;  // Code that cancels gives a charge to half the digits of a double.
  const auto& [values, noise] = samples;
  Limit best{.error = infinity};
  std::size_t chosen = 0;
  for (std::size_t j = 1; j < values.size(); ++j) {
    const double error = abs(to_double(values[j] - values[j - 1])) + noise[j] + noise[j - 1];
    if (!(error <= best.error)) continue;
    best = {values[j], error};
    chosen = j;
  }
  if (!isfinite(best.error) || best.error > settled_share * to_double(std::max(abs(values[0]), abs(best.value))))
    return {};
  for (std::size_t j = chosen; j < values.size(); ++j) {
    if (isinf(values[j]) || abs(values[j] - best.value) > 2 * (best.error + noise[j])) return {};
  }
  return abs(best.value) <= 2 * best.error ? Limit() : best;
}

/// Code often overflows to NaN far out, so its samples end there.
Samples<Quad> far_samples(const Coefficient& shape, const TailSetting& setting) {
  std::vector<Quad> offsets;
  offsets.reserve(limit_distances.size());
  for (const double distance : limit_distances) offsets.emplace_back(setting.direction * setting.length * distance);
  auto samples = shape.at(setting.centre, offsets);
  const auto known =
      std::ranges::find_if(samples.values, [](const Quad& v) { return isnan(v); }) - samples.values.begin();
  for (std::ptrdiff_t j = 0; j < known && !shape.has_quad(); ++j)
    samples.noise[j] = 2 * epsilon<double> * abs(to_double(samples.values[j]));
  if (known == 0 && calls_code(shape.formula())) {
    // It has overflowed already, so it is taken at the farthest of these distances at which it has not.
    constexpr int nearer_samples = 8;
    constexpr double nearer_ratio = 0.7;
    for (int step = 0; step < nearer_samples; ++step) {
      offsets = {offsets[0] * square(nearer_ratio), offsets[0] * nearer_ratio};
      offsets[0] = offsets[1] * nearer_ratio;
      samples = shape.at(setting.centre, offsets);
      if (!isnan(samples.values[1])) return samples;
      offsets[0] = offsets[1];
    }
  }
  samples.values.resize(known);
  return samples;
}

}  // namespace

std::optional<Tail> Tail::of(std::span<const Part> parts, TailSetting setting) {
  Tail tail;
  tail.setting_ = std::move(setting);
  for (const auto& part : parts) {
    // A constant then drops out exactly. Summands that grow may still cancel.
    const auto before = std::ssize(tail.terms_);
    const auto is_added = [&](const Formula& f) { return tail.add_terms({Coefficient(f), part.matrix, part.kinetic}); };
    if (std::ranges::all_of(summands(part.shape.formula()), is_added)) continue;
    tail.terms_.erase(tail.terms_.begin() + before, tail.terms_.end());
    if (tail.add_terms(part)) continue;
    if (!part.kinetic) return {};
    throw IllPosedError(fmt::format("the mass has no limit toward {}, so no wave is free there", tail.setting_.place));
  }
  tail.find_channels(parts[0].matrix.rows());
  tail.mark_barriers();
  tail.power_ = tail.measure_power();
  return tail;
}

bool Tail::add_terms(const Part& part) {
  if (const auto& constant = part.shape.constant()) {
    terms_.push_back({part, *constant});
    return true;
  }
  auto samples = far_samples(part.shape, setting_);
  const auto limit = limit_of(samples);
  if (!limit) return false;
  for (std::size_t j = 0; j < samples.values.size(); ++j) {
    const double distance = setting_.length * limit_distances[j];
    const double noise = samples.noise[j] + limit->error;
    samples.values[j] = (samples.values[j] - limit->value) * distance;
    samples.noise[j] = noise * distance;
  }
  const bool vanishes = std::ranges::equal(samples.values, std::span(samples.noise).first(samples.values.size()),
                                           [](const Quad& value, double noise) { return abs(value) <= noise; });
  auto charge = vanishes ? Limit() : limit_of(samples);
  if (!charge && samples.values.size() > 1 && abs(samples.values[1]) <= samples.noise[1]) charge = Limit();
  if (!charge || (part.kinetic && charge->value != 0)) {
    throw IllPosedError(
        fmt::format("{} approaches its limit toward {} too slowly for waves to be free there; it may do so {}like "
                    "1/r^1.2 or faster",
                    part.kinetic ? "the mass" : "the potential", setting_.place,
                    part.kinetic ? "" : "like 1/r without oscillating, or "));
  }
  charge_error_ += charge->error * part.largest_entry();
  constexpr double many_radians = 100;  // A phase such as 1/r or atan r never gains so much.
  const double origin = to_double(setting_.centre) + setting_.direction * setting_.length;
  oscillates_ =
      oscillates_ || (detail::oscillates(part.shape.formula()) &&
                      isfinite(distance_of_phase(part.shape.formula(), origin, setting_.direction, many_radians)));
  terms_.push_back({part, limit->value, charge->value});
  if (part.shape.has_quad())
    terms_.back().continued.emplace(part.shape.formula(), setting_.last_feature, setting_.direction * setting_.length);
  return true;
}

void Tail::find_channels(Index size) {
  // The sums over the terms of a value times the matrix: the entry (i, j), and the size of what was summed.
  const auto total = [&](bool kinetic, Quad Term::*value, Index i, Index j) {
    QuadComplex sum;
    double sizes = 0;
    for (const auto& term : terms_) {
      if (term.part.kinetic != kinetic) continue;
      sum += narrowed<QuadComplex>(term.part.matrix(i, j)) * (term.*value);
      sizes += abs(term.part.matrix(i, j) * to_double(term.*value));
    }
    return size_of(sum) <= (size > 1 ? matrix_rounding : 4 * epsilon<Quad>)*sizes ? QuadComplex() : sum;
  };
  const auto refuse = [&](std::string_view fault) {
    throw IllPosedError(fmt::format("toward {} {}, so no wave is free there", setting_.place, fault));
  };
  ComplexMatrix limit(size, size);
  std::vector<ComponentLink> links;
  for (int j = 0; j < size; ++j) {
    for (int i = 0; i < size; ++i) {
      limit(i, j) = to_complex(total(false, &Term::limit, i, j));
      if (limit(i, j) != 0.0) links.push_back({i, j});
    }
    channels_.push_back(
        {total(false, &Term::limit, j, j).real(), total(true, &Term::limit, j, j).real(), 0, setting_.orders[j], j});
    if (!(channels_.back().stiffness > 0)) refuse("the mass grows without bound");
  }
  if ((limit - limit.adjoint()).norm() > matrix_rounding * limit.norm()) refuse("the potential stays complex");

  basis_ = ComplexMatrix::Identity(size, size);
  for (const auto& set : connected_sets(static_cast<int>(size), links)) {
    if (set.size() == 1) continue;
    ComplexMatrix block = limit(set, set);
    std::vector<double> thresholds(set.size());
    hermitian_eigenpairs(std::ssize(set), block.data(), thresholds.data());
    const double rounding = matrix_rounding * std::max(abs(thresholds.front()), abs(thresholds.back()));
    for (std::size_t k = 0; k < set.size(); ++k) {
      auto& channel = channels_[set[k]];
      if (channel.stiffness != channels_[set[0]].stiffness) refuse("channels of different masses stay coupled");
      Index largest = 0;
      block.col(static_cast<Index>(k)).cwiseAbs().maxCoeff(&largest);
      const Complex entry = block(largest, static_cast<Index>(k));
      block.col(static_cast<Index>(k)) *= abs(entry) / entry;
      if (k > 0 && thresholds[k] - thresholds[k - 1] <= rounding) thresholds[k] = thresholds[k - 1];
      channel.threshold = thresholds[k];
      channel.component = set[largest];
      channel.order = setting_.orders[channel.component];
    }
    basis_(set, set) = block;
  }

  mixed_charges_.resize(size, size);
  for (Index k = 0; k < size * size; ++k)
    mixed_charges_(k) = to_complex(total(false, &Term::charge, k % size, k / size));
  mixed_charges_ = (basis_.adjoint() * mixed_charges_ * basis_).eval();
  const double rounding = matrix_rounding * mixed_charges_.norm();
  for (Index j = 0; j < size; ++j) {
    if (abs(mixed_charges_(j, j).imag()) > rounding) refuse("the potential has a complex tail in 1/r");
    channels_[j].charge = size == 1 ? total(false, &Term::charge, 0, 0).real() : Quad(mixed_charges_(j, j).real());
    mixed_charges_(j, j) = 0;
    for (Index i = 0; i < size; ++i) {
      if (abs(mixed_charges_(i, j)) <= rounding) mixed_charges_(i, j) = 0;
      if (i != j && mixed_charges_(i, j) != 0.0 && channels_[i].threshold == channels_[j].threshold)
        refuse("channels with one threshold are coupled like 1/r");
    }
  }
  for (auto& term : terms_) term.part.matrix = (basis_.adjoint() * term.part.matrix * basis_).eval();
  std::erase_if(terms_, [](const Term& term) { return term.part.shape.constant().has_value(); });
}

/// What the channel's order puts into Q, times r².
double Tail::barrier(std::size_t channel) const {
  const double order = channels_[channel].order, gamma = setting_.weight_power;
  return to_double(channels_[channel].stiffness) * (order * (order + 1) - gamma * (gamma - 1));
}

/// With the barriers left out, and not taken off, what remains of the potential keeps its digits however small it is.
void Tail::mark_barriers() {
  constexpr double far_lengths = 1e9;
  ComplexMatrix sum = ComplexMatrix::Zero(size(), size());
  double sizes = 0;
  for (auto& term : terms_) {
    const auto strength = [&](double lengths) {
      const Quad r = lengths * setting_.length;
      return to_double(square(r) * term.part.shape.exact(setting_.centre + setting_.direction * r));
    };
    term.is_barrier = !term.part.kinetic && term.part.shape.has_quad() && strength(1) != 0 &&
                      abs(strength(far_lengths) / strength(1) - 1) <= 2 * epsilon<double>;
    if (!term.is_barrier) continue;
    sum += strength(1) * term.part.matrix;
    sizes += abs(strength(1)) * term.part.matrix.norm();
  }
  for (int j = 0; j < size(); ++j) sum(j, j) -= barrier(j);
  has_marked_barriers_ = sum.norm() <= matrix_rounding * sizes;
  for (auto& term : terms_) term.is_barrier = term.is_barrier && has_marked_barriers_;
}

bool Tail::has_known_waves() const {
  return !has_charge() && std::ranges::all_of(channels_, [](const TailChannel& channel) {
    return channel.order == std::round(channel.order);
  });
}

bool Tail::has_charge() const {
  return std::ranges::any_of(channels_, [](const TailChannel& channel) { return channel.charge != 0; });
}

template <class Real>
Samples<std::complex<Real>> Tail::departure_of(const Term& term, std::span<const std::complex<Real>> distances) const {
  constexpr double complex_ulps = 4;
  const std::size_t count = distances.size();
  Samples<std::complex<Real>> samples{std::vector<std::complex<Real>>(count), std::vector<double>(count)};
  if (distances.back().imag() != 0 && term.continued) {
    std::vector<Complex> z;
    for (const auto& r : distances)
      z.push_back(to_double(setting_.centre) + static_cast<double>(setting_.direction) * narrowed<Complex>(r));
    const auto values = (*term.continued)(z);
    const auto real_noise = term.part.shape.at(0, real_parts(z)).noise;
    for (std::size_t i = 0; i < count; ++i) {
      const Complex rest = values[i] - to_double(term.limit) - to_double(term.charge) / narrowed<Complex>(distances[i]);
      samples.noise[i] = complex_ulps * epsilon<double> * abs(values[i]) + std::fmax(real_noise[i], 0);
      samples.values[i] = narrowed<std::complex<Real>>(abs(rest) <= samples.noise[i] ? 0.0 : rest);
    }
    return samples;
  }
  const auto sample = [&]<class Working>(std::vector<Working> offsets) {
    for (const auto& r : distances) offsets.push_back(static_cast<Working>(setting_.direction * r.real()));
    const auto [values, noise] = term.part.shape.at(setting_.centre, offsets);
    for (std::size_t i = 0; i < count; ++i) {
      const Working rest =
          values[i] - static_cast<Working>(term.limit) - static_cast<Working>(term.charge) / abs(offsets[i]);
      samples.noise[i] = isnan(noise[i]) ? 0 : noise[i] + epsilon<Working> * abs(to_double(values[i]));
      samples.values[i] = abs(rest) > samples.noise[i] ? static_cast<Real>(rest) : Real(0);
    }
  };
  // Where a limit is taken off, double would leave its rounding behind all the way to infinity.
  if (std::is_same_v<Real, Quad> || term.limit != 0 || term.charge != 0) {
    sample(std::vector<Quad>());
  } else {
    sample(std::vector<double>());
  }
  return samples;
}

template <class Real>
Departure<Real> Tail::at(std::span<const std::complex<Real>> distances) const {
  return sum_terms(distances, true);
}

template <class Real>
Departure<Real> Tail::sum_terms(std::span<const std::complex<Real>> distances, bool with_barriers) const {
  using Scalar = std::complex<Real>;
  const std::size_t count = distances.size(), entries = square(channels_.size());
  Departure<Real> departure{std::vector<Scalar>(count * entries), std::vector<Scalar>(count * entries),
                            std::vector<double>(count)};
  for (std::size_t k = 0; k < count * entries && entries > 1; ++k)
    departure.potential[k] = narrowed<Scalar>(mixed_charges_.data()[k % entries]) / distances[k / entries];
  for (const auto& term : terms_) {
    if (term.is_barrier && !with_barriers) continue;
    const auto [values, noise] = departure_of<Real>(term, distances);
    auto& sums = term.part.kinetic ? departure.stiffness : departure.potential;
    const double largest = term.part.largest_entry();
    for (std::size_t i = 0; i < count; ++i) {
      for (std::size_t k = 0; k < entries; ++k)
        sums[i * entries + k] += narrowed<Scalar>(term.part.matrix.data()[k]) * values[i];
      if (!term.part.kinetic) departure.noise[i] += largest * (noise[i] + epsilon<Real> * size_of(values[i]));
    }
  }
  return departure;
}

template Departure<double> Tail::at(std::span<const Complex>) const;
template Departure<Quad> Tail::at(std::span<const QuadComplex>) const;

std::vector<Tail::Rest> Tail::rest(std::span<const Complex> distances) const {
  constexpr double barrier_ulps = 8;
  const auto [potential, stiffness, noise] = sum_terms<double>(distances, false);
  const std::size_t n = channels_.size();

  std::vector<Rest> rests(distances.size());
  for (std::size_t k = 0; k < potential.size(); ++k) {
    const std::size_t i = k / (n * n), row = k % n, column = k / n % n;
    const auto& channel = channels_[row];
    const double p = to_double(channel.stiffness);
    const Complex known = row == column && !has_marked_barriers_ ? barrier(row) / square(distances[i]) : 0.0;
    const double size = abs(potential[k] - known);
    const double potential_rest = size <= 2 * noise[i] + barrier_ulps * epsilon<double> * abs(known) ? 0
                                  : isnan(size)                                                      ? infinity
                                                                                                     : size;
    rests[i].potential = std::max(rests[i].potential, potential_rest);
    if (row != column) rests[i].coupling = std::max(rests[i].coupling, potential_rest);
    rests[i].stiffness = std::max(rests[i].stiffness, abs(stiffness[k]) / p);
  }
  return rests;
}

double Tail::measure_power() const {
  // A power is read off between the last two of these distances at which the rest can be told from rounding. It is one
  // if the pair before gives the same to this share.
  constexpr int samples = 24;
  constexpr double agreement = 0.1, steepest = 40;
  std::vector<Complex> distances;
  for (int j = 1; j <= samples; ++j) distances.emplace_back(std::ldexp(setting_.length, j));
  const auto rests = rest(distances);
  int last = samples - 1;
  while (last >= 2 && !(rests[last].potential > 0)) --last;
  // Beside rounding, the very last may have few digits.
  if (last < samples - 1) --last;
  if (last < 2) return infinity;
  const auto power_at = [&](int j) { return std::log2(rests[j - 1].potential / rests[j].potential); };
  if (abs(power_at(last) - power_at(last - 1)) <= agreement * power_at(last))
    return power_at(last) < steepest ? power_at(last) : infinity;
  // An oscillating tail has the power of its envelope, and an exponential one a great power.
  const int middle = last / 2;
  const double mean = std::log2(rests[middle].potential / rests[last].potential) / (last - middle);
  return last == samples - 1 ? mean : infinity;
}

}  // namespace ketgrid::detail::waves
