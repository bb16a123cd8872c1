#pragma once

#include <stdexcept>

namespace ketgrid {

/// Base of everything that ketgrid throws. `ConvergenceError` is in solve.hpp.
class Error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// Bad input. The message names the cause and the place.
class InputError : public Error {
 public:
  using Error::Error;
};

/// A well-formed problem without an answer: unbounded below, fall to the centre, no bound state.
class IllPosedError : public InputError {
 public:
  using InputError::InputError;
};

/// The job exceeds the memory allowed or a stated limit. The message gives the size that it needs.
class ResourceError : public Error {
 public:
  using Error::Error;
};

/// A file could not be written.
class OutputError : public Error {
 public:
  using Error::Error;
};

/// `Options::cancelled` stopped the work before there was any result to return.
class Interrupted : public Error {
 public:
  using Error::Error;
};

}  // namespace ketgrid
