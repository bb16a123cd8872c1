// Times one job in this process and prints the figures as JSON.
//   ketgrid_bench THREADS solve PROBLEM_JSON | kronecker N | matrix N

#include <algorithm>
#include <chrono>
#include <cstdio>
#include <fstream>
#include <functional>
#include <nlohmann/json.hpp>
#include <string>
#include <vector>

#include "core/blas.hpp"
#include "core/threads.hpp"
#include "ketgrid/nodes.hpp"
#include "ketgrid/problem_file.hpp"
#include "ketgrid/sweep.hpp"
#include "ketgrid/tensor.hpp"

namespace {

using namespace ketgrid;
using nlohmann::json;

/// Repeats `job` for a third of a second, and at least three times unless that would take over three seconds.
json timed(const std::function<void()>& job) {
  std::vector<double> times;
  for (double total = 0; total < 0.3 || (times.size() < 3 && total < 2); total += times.back()) {
    const auto start = std::chrono::steady_clock::now();
    job();
    times.push_back(std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count());
  }
  return {{"seconds", std::ranges::min(times)}, {"first_seconds", times.front()}};
}

/// The kernel's own high-water mark, since that of getrusage carries over from the process that started this one.
double peak_bytes() {
  double kilobytes = 0;
  std::ifstream status("/proc/self/status");
  for (std::string word; status >> word;) {
    if (word == "VmHWM:") status >> kilobytes;
  }
  return 1024 * kilobytes;
}

json time_solve(const Problem& problem) {
  if (!problem.sweep.empty()) {
    bool converged = false;
    auto figures = timed([&] { converged = sweep(problem).converged(); });
    figures["converged"] = converged;
    return figures;
  }
  Result result;
  auto figures = timed([&] {
    result = {};
    result = (problem.energies.empty() ? solve : scatter)(problem, {.allow_unconverged = true});
  });
  figures.update({{"converged", result.converged}, {"unknowns", result.unknowns}, {"energies", result.energies()}});
  const Scattering scattering = result.scattering.value_or(Scattering());
  for (const auto& series : scattering.series) figures[series.name] = series.values;
  for (const auto& matrix : scattering.s_matrix) {
    for (const auto& row : matrix.entries) {
      for (const auto entry : row) figures["s_matrix"].push_back(std::norm(entry));
    }
  }
  return figures;
}

/// The Laplacian on an n³ grid is three products of 2n⁴ flops, as is one square product of side (3n⁴)^(1/3).
json time_kronecker(Index n) {
  const TensorAxis<double> axis{lobatto(n).nodes};
  const TensorGrid<double> grid({axis, axis, axis});
  const auto laplacian = grid.derivative(0, 2) + grid.derivative(1, 2) + grid.derivative(2, 2);
  const Matrix<double> in = Matrix<double>::Random(grid.size(), 1);
  Matrix<double> out;
  const double flops = 6 * std::pow(n, 4);
  const double apply = timed([&] { laplacian.apply(in, out); })["seconds"];

  const auto side = std::lround(std::cbrt(flops / 2) / 8) * 8;
  const Matrix<double> a = Matrix<double>::Random(side, side);
  const Matrix<double> b = Matrix<double>::Random(side, side);
  Matrix<double> c(side, side);
  const detail::SerialBlas serial;
  const double product = timed([&] {
    detail::gemm(detail::Transpose::no, detail::Transpose::no, side, side, side, 1.0, a.data(), side, b.data(), side,
                 0.0, c.data(), side);
  })["seconds"];
  return {{"seconds", apply}, {"rate", flops / apply}, {"dgemm_rate", 2 * std::pow(side, 3) / product}};
}

json time_matrix(Index n) {
  Vector<double> nodes;
  Matrix<double> matrix;
  auto figures = timed([&] {
    nodes = chebyshev_lobatto(n).nodes;
    matrix = polynomial_matrix(nodes);
  });
  figures["nodes"] = std::vector(nodes.begin(), nodes.end());
  figures["columns"] = std::vector(matrix.data(), matrix.data() + matrix.size());
  return figures;
}

json time_job(const std::string& job, const std::string& argument) {
  if (job == "solve") return time_solve(parse_problem(argument));
  if (job == "kronecker") return time_kronecker(std::stoi(argument));
  if (job == "matrix") return time_matrix(std::stoi(argument));
  throw InputError("unknown job " + job);
}

}  // namespace

int main(int count, char** arguments) {
  try {
    if (count != 4) throw InputError("usage: ketgrid_bench THREADS solve|kronecker|matrix ARGUMENT");
    const detail::ThreadLimit threads(std::stoi(arguments[1]));
    auto figures = time_job(arguments[2], arguments[3]);
    figures["peak_bytes"] = peak_bytes();
    std::puts(figures.dump().c_str());
  } catch (const std::exception& error) {
    std::fprintf(stderr, "%s\n", error.what());
    return 1;
  }
}
