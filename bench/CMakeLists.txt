# Times ketgrid's side of each row; run.py calls it and times the peers.
add_executable(ketgrid_bench timer.cpp)
ketgrid_link_internals(ketgrid_bench)
