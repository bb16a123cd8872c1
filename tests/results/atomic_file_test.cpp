#include "io/atomic_file.hpp"

#include <sys/resource.h>

#include <csignal>

#include "results/support.hpp"

namespace ketgrid::test {
namespace {

using detail::write_file;
namespace fs = std::filesystem;

TEST(AtomicFile, AFailedWriteLeavesTheOldFileAlone) {
  const Scratch folder;
  write_file(folder / "a", "old");
  rlimit usual{};
  getrlimit(RLIMIT_FSIZE, &usual);
  const rlimit small{1000, usual.rlim_max};
  const auto handler = std::signal(SIGXFSZ, SIG_IGN);
  setrlimit(RLIMIT_FSIZE, &small);
  EXPECT_THROW(write_file(folder / "a", std::string(2000, 'x')), OutputError);
  setrlimit(RLIMIT_FSIZE, &usual);
  std::signal(SIGXFSZ, handler);
  EXPECT_EQ(contents_of(folder / "a"), "old");
  EXPECT_EQ(folder.size(), 1);
}

TEST(AtomicFile, FollowsLinksAndKeepsPermissions) {
  const Scratch folder;
  fs::create_symlink("target", folder / "link");
  write_file(folder / "link", "first");
  fs::permissions(folder / "target", fs::perms::owner_all);
  write_file(folder / "link", "second");
  EXPECT_TRUE(fs::is_symlink(folder / "link"));
  EXPECT_EQ(contents_of(folder / "target"), "second");
  EXPECT_EQ(fs::status(folder / "target").permissions(), fs::perms::owner_all);
}

TEST(AtomicFile, WritesAPipeInPlace) {
  std::array<int, 2> ends{};
  ASSERT_EQ(pipe(ends.data()), 0);
  write_file("/dev/fd/" + std::to_string(ends[1]), "through");
  std::string received(7, ' ');
  EXPECT_EQ(read(ends[0], received.data(), 7), 7);
  EXPECT_EQ(received, "through");
  for (const int end : ends) close(end);
}

TEST(AtomicFile, NamesTheCauseOfABadPath) {
  const Scratch folder;
  EXPECT_THAT([&] { write_file(folder / "no/a", ""); }, ThrowsMessage<OutputError>(HasSubstr("no/a: No such file")));
  EXPECT_THAT([&] { detail::require_writable(folder / "."); }, ThrowsMessage<OutputError>(HasSubstr("directory")));
  detail::require_writable(folder / "a");
  EXPECT_EQ(folder.size(), 0);
}

}  // namespace
}  // namespace ketgrid::test
