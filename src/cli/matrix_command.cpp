#include <fmt/core.h>

#include <algorithm>

#include "cli/toolkit_flags.hpp"
#include "ketgrid/angular.hpp"
#include "ketgrid/errors.hpp"

namespace ketgrid::cli {
namespace {

/// A kind of matrix that exists on any nodes, for any order.
struct DerivativeKind {
  std::string_view name;
  Matrix<double> (*make)(const Vector<double>&, int, Warnings*);
  std::string_view default_nodes;
};

constexpr std::array<DerivativeKind, 5> derivative_kinds{{{"polynomial", polynomial_matrix<double>, "lobatto"},
                                                          {"trigonometric", trigonometric_matrix<double>, "equispaced"},
                                                          {"cotangent", cotangent_matrix<double>, "midpoints"},
                                                          {"cosine", cosine_matrix<double>, "midpoints"},
                                                          {"sine", sine_matrix<double>, "midpoints"}}};

Vector<double> matrix_nodes(const Arguments& arguments, std::string_view default_nodes) {
  auto source = arguments.get("--nodes");
  if (!source && !arguments.has("--gamma")) source = default_nodes;
  return chosen_nodes(arguments, source, "-n", default_nodes == "midpoints" ? NodeUse::colatitudes : NodeUse::plain)
      .nodes;
}

bool spans_ring_evenly(const Vector<double>& nodes) {
  const Index n = nodes.size();
  for (Index j = 1; j < n; ++j)
    if (!(std::abs(nodes[j] - nodes[0] - 2 * std::numbers::pi * j / n) < 1e-13)) return false;
  return true;
}

Vector<double> phases_flag(const std::string& text, Index n) {
  const auto words = split_list(text, ",");
  if (std::ssize(words) != n)
    throw InputError(fmt::format("--phases needs {} numbers, one for each node, not {}", n, words.size()));
  Vector<double> phases(n);
  for (Index j = 0; j < n; ++j) phases[j] = constant_in(words[j], "--phases");
  return phases;
}

/// The kinds that live on a ring.
detail::Array ring_array(const std::string& kind, const Vector<double>& nodes, int order, const Arguments& arguments,
                         Warnings& warnings) {
  const Index n = nodes.size();
  const bool even_spacing = spans_ring_evenly(nodes);
  if (kind != "fourier" && order != 1) refuse_flags(arguments, {"--order"}, kind);
  if (kind == "lz") return detail::complex_array(even_spacing ? lz_matrix(n) : lz_matrix(nodes, &warnings));
  if (kind == "rotation") {
    if (const auto angle = arguments.get("--angle")) return {rotation_matrix(nodes, constant_in(*angle, "--angle"))};
    return {even_spacing ? shift_matrix(n) : rotation_matrix(nodes, 2 * std::numbers::pi / n)};
  }
  if (!even_spacing)
    throw InputError(
        fmt::format("{} needs nodes equally spaced over 2 pi; on others use trigonometric, lz or rotation", kind));
  if (kind == "fourier") return {fourier_matrix(n, order)};
  if (kind == "generator") return detail::complex_array(shift_generator(n));
  if (const auto phases = arguments.get("--phases"))
    return detail::complex_array(shift_matrix(phases_flag(*phases, n)));
  return {shift_matrix(n)};
}

ExitStatus run_matrix(const Arguments& arguments) {
  const std::string kind = arguments.get("kind").value_or("");
  choose("the kind of matrix", kind,
         {"polynomial", "trigonometric", "fourier", "cotangent", "cosine", "sine", "lz", "rotation", "shift",
          "generator"});
  checked_outputs(arguments);
  if (kind != "rotation") refuse_flags(arguments, {"--angle"}, kind);
  if (kind != "shift") refuse_flags(arguments, {"--phases"}, kind);
  const int order = static_cast<int>(count_flag(arguments, "--order", 0).value_or(1));
  const auto* derivative = std::ranges::find(derivative_kinds, kind, &DerivativeKind::name);
  const bool on_ring = derivative == derivative_kinds.end();
  const Vector<double> nodes = matrix_nodes(arguments, on_ring ? "equispaced" : derivative->default_nodes);
  Warnings warnings;
  if (kind == "trigonometric" && nodes.size() % 2 == 0)
    warnings.emplace_back(
        "on an even number of nodes this matrix differentiates half-integer modes; for periodic functions use fourier");
  detail::Array array = on_ring ? ring_array(kind, nodes, order, arguments, warnings)
                                : detail::Array{derivative->make(nodes, order, &warnings)};
  array.lists = {{"nodes", nodes}};
  array.warnings = warnings;
  deliver(array, arguments);
  return success;
}

}  // namespace

Command matrix_command() {
  std::vector<Flag> flags = node_flags();
  flags.insert(flags.end(),
               {{"kind", "KIND",
                 "polynomial (eq. 1), trigonometric (eq. 19), fourier, cotangent, cosine, sine, lz (eq. 22), rotation, "
                 "shift (eq. 10) or generator (eq. 16)"},
                {"--nodes", "FAMILY|FILE", "A family of `ketgrid nodes`, or a file with one number a line"},
                {"--order", "K", "The order of the derivative (default 1)"},
                {"--angle", "NUMBER", "For rotation (default 2*pi/N)"},
                {"--phases", "LIST", "For shift: one phase for each node"},
                {"--format", "FORMAT", "table (default, six digits), csv, json, npy or mtx"},
                {"-o,--output", "FILE", "Write a .csv, .json, .npy or .mtx file"}});
  return {"matrix", "Print a differentiation or rotation matrix", flags, run_matrix,
          "Examples:\n  ketgrid matrix polynomial --nodes lobatto -n 5 --order 2\n  ketgrid matrix rotation -n 7 "
          "--angle pi/3 -o turn.npy"};
}

}  // namespace ketgrid::cli
