#pragma once

#include <map>
#include <mutex>

namespace ketgrid::detail {

/// `compute(key)`, worked out once in a process for each key and each place of call. Thread-safe.
template <class Key, class Compute>
const auto& memoised(const Key& key, Compute compute) {
  static std::mutex mutex;
  static std::map<Key, decltype(compute(key))> known;
  const std::lock_guard lock(mutex);
  const auto found = known.find(key);
  return (found != known.end() ? found : known.emplace(key, compute(key)).first)->second;
}

}  // namespace ketgrid::detail
