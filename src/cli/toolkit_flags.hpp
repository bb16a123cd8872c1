#pragma once

#include "cli/command.hpp"
#include "io/array_text.hpp"
#include "ketgrid/nodes.hpp"

// What the commands `nodes`, `matrix` and `l2` share.

namespace ketgrid::cli {

/// The place of `word` among `choices`. Otherwise throws InputError that lists them.
std::size_t choose(std::string_view what, const std::string& word, const std::vector<std::string_view>& choices);

std::optional<Index> count_flag(const Arguments& arguments, const std::string& flag, Index least = 1);
/// A number or a formula of constants.
double constant_in(const std::string& text, std::string_view flag);
/// Throws InputError if one of the flags is given.
void refuse_flags(const Arguments& arguments, const std::vector<std::string>& flags, std::string_view context);

/// -n, --gamma, --range, --alpha and --beta.
std::vector<Flag> node_flags();

enum class NodeUse {
  plain,
  colatitudes,  ///< A family on [−1, 1] is taken as cos θ, and `equispaced` as the midpoints of (0, π).
};

/// The nodes of `source`, a family or a file, or else of --gamma. The weights are empty where there are none.
Quadrature<> chosen_nodes(const Arguments& arguments, const std::optional<std::string>& source,
                          const std::string& count_name, NodeUse use);

/// Checks --format and every path to be written before any work is done, and returns the format.
detail::ArrayFormat checked_outputs(const Arguments& arguments);
/// Saves to every --output; prints if there is none, or if --format is given.
void deliver(const detail::Array& array, const Arguments& arguments);

}  // namespace ketgrid::cli
