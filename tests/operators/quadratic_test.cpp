#include <fmt/core.h>

#include <algorithm>

#include "core/general_lapack.hpp"
#include "core/noise.hpp"
#include "environment.hpp"
#include "operators/support.hpp"

// H = ½ zᵀMz for z = (x, p) has the levels Σ ω(n + ½), where ±iω are the eigenvalues of JM (Williamson). A random M has
// mixed derivatives, a uniform field in some gauge, and squeezing. It may be complex.

namespace ketgrid::operator_tests {
namespace {

using detail::ComplexMatrix;

ComplexMatrix random_quadratic_form(int axes, bool lossy, detail::Noise& noise) {
  ComplexMatrix root = ComplexMatrix::Identity(2 * axes, 2 * axes);
  for (Index k = 0; k < root.size(); ++k) root(k) += 0.3 * noise() / std::sqrt(axes);
  ComplexMatrix form = detail::times(root, root, detail::Transpose::adjoint);
  for (int a = 0; a < 2 * axes; ++a) {
    for (int b = 0; b <= a; ++b) {
      const Complex entry(form(a, b).real(), lossy && a < axes ? 0.2 * noise() : 0);
      form(a, b) = form(b, a) = {std::round(1e3 * entry.real()) / 1e3, std::round(1e3 * entry.imag()) / 1e3};
    }
  }
  return form;
}

std::vector<Complex> quadratic_levels(const ComplexMatrix& form, std::size_t count) {
  const Index axes = form.rows() / 2;
  ComplexMatrix motion(form.rows(), form.cols());
  motion << form.bottomRows(axes), -form.topRows(axes);
  const auto rates = detail::general_eigen(motion, false).values;
  std::vector<Complex> levels{0};
  for (Index k = 0; k < rates.size(); ++k) {
    const Complex frequency = rates[k] / Complex(0, 1);
    if (frequency.real() < 0) continue;
    for (const Complex level : std::exchange(levels, {})) {
      for (std::size_t n = 0; n < count; ++n) levels.push_back(level + frequency * (static_cast<double>(n) + 0.5));
    }
  }
  std::ranges::sort(levels, {}, [](Complex level) { return level.real(); });
  levels.resize(count);
  return levels;
}

TEST(QuadraticHamiltonian, HasTheLevelsOfItsNormalModes) {
  const auto first = test::from_environment("KETGRID_SEED", 0);
  for (auto seed = first; seed < first + test::from_environment("KETGRID_PROBLEMS", 24); ++seed) {
    detail::Noise noise(seed);
    const int axes = seed % 12 < 10 ? 2 : 3;
    const auto form = random_quadratic_form(axes, seed % 2 == 1, noise);
    std::vector<std::string> z;
    for (int k = 0; k < 2 * axes; ++k)
      z.push_back(fmt::format("({}{} - {:.2f})", k < axes ? "" : "p", "xyz"[k % axes], noise()));
    std::string text = "0";
    for (Index k = 0; k < form.size(); ++k)
      text += fmt::format(" + ({} + {}*i)*{}*{}/2", form(k).real(), form(k).imag(), z[k % z.size()], z[k / z.size()]);
    const double tolerance = std::pow(10, -std::round(7 + 3 * noise()));
    SCOPED_TRACE(fmt::format("seed {}", seed));
    expect_levels(fmt::format("hamiltonian='{}'\ntolerance={}", text, tolerance), quadratic_levels(form, 1 + seed % 7));
  }
}

}  // namespace
}  // namespace ketgrid::operator_tests
