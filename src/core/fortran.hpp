#pragma once

// The OpenBLAS that is published on PyPI prefixes every symbol, so that it cannot clash with another BLAS.
#ifdef KETGRID_PREFIXED_BLAS
#define KETGRID_BLAS(name) scipy_##name
#else
#define KETGRID_BLAS(name) name
#endif
