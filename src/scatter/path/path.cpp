#include "scatter/path/path.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace ketgrid::detail::waves {

Band band_of(const WaveEquation& equation, std::span<const Complex> energies) {
  constexpr std::size_t few = 12;
  Band band{.count = static_cast<double>(energies.size())};
  if (energies.size() <= few) {
    band.extremes.assign(energies.begin(), energies.end());
  } else {
    band.extremes = {energies.front(), energies.back()};
    for (const auto& end : equation.ends) {
      for (const auto& channel : end.tail ? end.tail->channels() : std::span<const TailChannel>()) {
        const auto above =
            std::ranges::upper_bound(energies, to_double(channel.threshold), {}, [](Complex e) { return e.real(); });
        if (above != energies.begin() && above != energies.end())
          band.extremes.insert(band.extremes.end(), {above[-1], *above});
      }
    }
  }
  const auto [left, right] = std::ranges::minmax(band.extremes, {}, [](Complex e) { return e.real(); });
  const auto [bottom, top] = std::ranges::minmax(band.extremes, {}, [](Complex e) { return e.imag(); });
  band.centre = {left.real() / 2 + right.real() / 2, bottom.imag() / 2 + top.imag() / 2};
  for (const Complex energy : band.extremes) band.radius = std::max(band.radius, abs(energy - band.centre));
  return band;
}

std::optional<int> Path::side_of(const Cell& cell) const {
  if (contour[0] && contour[0]->angle != 0 && cell.upper <= contour[0]->start) return 0;
  if (contour[1] && contour[1]->angle != 0 && cell.lower >= contour[1]->start) return 1;
  return {};
}

bool Path::is_before_bends(const Cell& cell) const {
  return (!contour[0] || cell.lower >= contour[0]->start) && (!contour[1] || cell.upper <= contour[1]->start);
}

Complex Path::point(double x) const {
  for (const int side : {0, 1}) {
    const auto& bend = contour[side];
    if (!bend) continue;
    const double start = to_double(bend->start);
    if ((2 * side - 1) * (x - start) > 0) return start + std::polar(1.0, bend->angle) * (x - start);
  }
  return x;
}

Complex Path::turn(const Cell& cell) const {
  const auto side = side_of(cell);
  return side ? std::polar(1.0, contour[*side].value_or(Bend()).angle) : 1.0;
}

std::size_t work_per_energy(const Path& path) {
  constexpr std::size_t far_cell_work = 300;
  std::size_t work = path.cells.size();
  for (const auto& end : path.ends) work += end.far ? far_cell_work * end.far->edges.size() : 0;
  return work * square(path.equation.size) * path.equation.size;
}

std::string describe_path(const Path& path) {
  auto text = fmt::format("{} elements from {} to {:.6g}", path.cells.size(),
                          path.equation.place(to_double(path.cells.front().cell.lower)),
                          to_double(path.cells.back().cell.upper));
  for (const int side : {0, 1}) {
    if (const auto& bend = path.contour[side]; bend && bend->angle != 0)
      text +=
          fmt::format(", bent by {:.0f} degrees at {:.6g}", bend->angle * 180 / pi<double>(), to_double(bend->start));
    if (const auto& far = path.ends[side].far; far && !far->edges.empty())
      text += fmt::format(", {} more in 1/distance to {}", far->edges.size() - 1, path.equation.ends[side].place);
  }
  return text;
}

template <class Scalar>
Samples<Scalar> Path::shape(std::size_t part, const Cell& cell, const std::vector<RealOf<Scalar>>& nodes) const {
  const Coefficient& coefficient = equation.parts[part].shape;
  if constexpr (std::is_same_v<Scalar, Quad>) {
    // Offsets from the edge nearer to zero keep the nodes beside it accurate.
    const bool from_lower = abs(cell.lower) <= abs(cell.upper);
    std::vector<Quad> offsets;
    for (const auto& node : nodes)
      offsets.emplace_back((cell.upper - cell.lower) / 2 * (from_lower ? node + 1 : node - 1));
    return coefficient.at(from_lower ? cell.lower : cell.upper, offsets);
  } else {
    if constexpr (is_complex<Scalar>) {
      if (const auto side = side_of(cell); side && !coefficient.constant()) {
        constexpr double complex_ulps = 4;
        std::vector<Complex> z;
        for (const double node : nodes) z.push_back(point(to_double(cell.lower) + cell.width() * (1 + node) / 2));
        Samples<Complex> samples{equation.ends[*side].continued[part](z)};
        // A formula cancels about as much as it does on the real axis.
        const auto real_noise = coefficient.at(0, real_parts(z)).noise;
        for (std::size_t i = 0; i < z.size(); ++i) {
          // With the effect of rounding z.
          const std::size_t other = i == 0 ? 1 : i - 1;
          const double slope = size_of(samples.values[i] - samples.values[other]) / size_of(z[i] - z[other]);
          samples.noise.push_back(epsilon<double> * (complex_ulps * abs(samples.values[i]) + size_of(z[i]) * slope) +
                                  std::fmax(real_noise[i], 0));
        }
        return samples;
      }
    }
    const auto& nearby = *std::ranges::lower_bound(equation.sightings.begin(), equation.sightings.end() - 1,
                                                   to_double(cell.lower), {}, &Sighting::x);
    const double felt = equation.parts[part].kinetic ? 0 : cell.negligible_potential(nearby.softest);
    auto [values, noise] = sample_in_cell(coefficient, cell, nodes, felt / equation.parts[part].largest_entry());
    return {{values.begin(), values.end()}, std::move(noise)};
  }
}

template Samples<double> Path::shape(std::size_t, const Cell&, const std::vector<double>&) const;
template Samples<Quad> Path::shape(std::size_t, const Cell&, const std::vector<Quad>&) const;
template Samples<Complex> Path::shape(std::size_t, const Cell&, const std::vector<double>&) const;

}  // namespace ketgrid::detail::waves
