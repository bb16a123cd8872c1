#include "cli/toolkit_flags.hpp"
#include "ketgrid/errors.hpp"

namespace ketgrid::cli {
namespace {

ExitStatus run_nodes(const Arguments& arguments) {
  checked_outputs(arguments);
  const auto [nodes, weights] = chosen_nodes(arguments, arguments.get("family"), "-n", NodeUse::plain);
  detail::Array array{.real = nodes, .is_matrix = false, .lists = {{"nodes", nodes}}};
  if (weights.size() > 0) array.lists.emplace_back("weights", weights);
  if (arguments.has("--weights")) {
    if (weights.size() == 0) throw InputError("these nodes have no weights");
    array.real.conservativeResize(nodes.size(), 2);
    array.real.col(1) = weights;
  }
  deliver(array, arguments);
  return success;
}

}  // namespace

Command nodes_command() {
  std::vector<Flag> flags = node_flags();
  flags.insert(
      flags.end(),
      {{"family", "FAMILY",
        "equispaced (eq. 20), chebyshev, chebyshev-lobatto, legendre, lobatto, radau, jacobi, hermite, laguerre, "
        "colatitude (eq. 33) or midpoints"},
       {"--weights", "", "Add the quadrature weights as a second column"},
       {"--format", "FORMAT", "table (default), csv, json, npy or mtx"},
       {"-o,--output", "FILE", "Write a .csv, .json, .npy or .mtx file"}});
  return {"nodes", "Print a family of nodes, or solve the paper's condition for them", flags, run_nodes,
          "Examples:\n  ketgrid nodes legendre -n 5 --weights\n  ketgrid nodes --gamma \"exp(-x^4)\" -n 8"};
}

}  // namespace ketgrid::cli
