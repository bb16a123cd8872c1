#pragma once

#include <memory>
#include <span>

#include "levels/line/channel_form.hpp"
#include "levels/line/spectrum.hpp"

namespace ketgrid::detail {

/// The eigenproblem of coupled channels on one mesh. It keeps its states.
class ChannelSpectrum : public MeshSpectrum {
 public:
  /// Gives the levels their weights and the labels of their channels.
  virtual void describe(Approximation& approximation) const = 0;

  /// Divides the cells in which a state is too rough: a closed channel can have a thin layer at a wall or a jump, and a
  /// power of the distance that the lowest has not. Returns whether there was any. The mesh is this spectrum's.
  virtual bool divide_cells(std::span<const Evidence> evidence, bool first_time, Mesh& mesh) const = 0;
};

struct ChannelRequest {
  const LineJob& job;
  const Coefficients& lower;
  const std::array<End, 2>& ends;
  const Mesh& mesh;
  const MeshGoal& goal;
  const Control& control;
  const ChannelSpectrum* coarser;  ///< Perhaps null. Its states are the first guesses.
};

std::shared_ptr<ChannelSpectrum> channel_spectrum(const ChannelRequest& request);

}  // namespace ketgrid::detail
