#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <memory>
#include <mutex>
#include <optional>
#include <vector>

#include "levels/line/pencil.hpp"
#include "levels/line/symmetry.hpp"
#include "linalg/chain_levels.hpp"
#include "linalg/chain_vectors.hpp"
#include "problem/expansion.hpp"

namespace ketgrid::detail {

struct LineLevel {
  Quad energy = 0;
  double rounding = 0;
  double iteration_error = 0;
  double kinetic = 0;
  double clearance = 0;  ///< No more than the distance to the next cluster of levels.
  /// |u|² and |p·u′|² at the ends of the mesh, or of the mesh and its mirror image.
  std::array<std::array<double, 2>, 2> at_ends{};
  int parity = 0;
  double in_top_modes = 0;  ///< The kinetic energy in the two highest Legendre modes of all elements.
};

/// One for each sector.
using SectorHints = std::array<ChainHints, 2>;

/// The eigenproblem on one mesh.
class MeshSpectrum : public Wavefunctions {
 public:
  [[nodiscard]] virtual std::int64_t unknowns() const = 0;
  [[nodiscard]] virtual std::int64_t count_below(double energy) const = 0;

  /// Levels `first` … `end` − 1. Leaves in `hints` those that suit a finer mesh.
  virtual std::vector<LineLevel> solve(std::int64_t first, std::int64_t end, SectorHints& hints,
                                       const std::function<void()>& poll) = 0;

  /// Forgets the states from this position on.
  virtual void truncate(std::size_t size) = 0;
};

/// For one channel. It keeps no vectors: a state is computed again when it is asked for.
template <class Real>
class LineSpectrum final : public MeshSpectrum {
 public:
  LineSpectrum(const Coefficients& coefficients, const Mesh& mesh, const MeshGoal& goal,
               const std::optional<Quad>& phase, const std::function<void()>& poll);

  [[nodiscard]] std::int64_t unknowns() const override;
  [[nodiscard]] std::int64_t count_below(double energy) const override;
  std::vector<LineLevel> solve(std::int64_t first, std::int64_t end, SectorHints& hints,
                               const std::function<void()>& poll) override;
  void truncate(std::size_t size) override { members_.resize(size); }
  [[nodiscard]] std::size_t size() const override { return members_.size(); }
  [[nodiscard]] Expansion expansion(std::size_t position) const override;

 private:
  struct Member {
    std::size_t sector = 0;
    Cluster<Real> cluster{};
    std::int64_t index = 0;  ///< Within the sector.
    LineLevel level{};
  };

  std::vector<Member> solve_sector(std::size_t sector, std::int64_t first, std::int64_t end, ChainHints& hints,
                                   const std::function<void()>& poll) const;
  [[nodiscard]] std::vector<Real> vector_of(const Member& member) const;

  std::optional<Quad> mirror_;
  std::optional<Quad> phase_;
  Pencil<Real> pencil_;
  std::vector<Sector> sectors_;
  std::vector<ChainEnds<Real>> ends_;
  std::vector<Member> members_;

  mutable std::mutex mutex_;
  mutable std::shared_ptr<const Factor> factor_;
  mutable std::array<std::int64_t, 2> cached_first_{-1, -1};
  mutable std::array<ClusterVectors<Real>, 2> cached_vectors_;
};

}  // namespace ketgrid::detail
