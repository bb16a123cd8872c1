#pragma once

#include "core/blas.hpp"
#include "ketgrid/matrix.hpp"

namespace ketgrid::detail {

/// sum += factor·op(a)·b, for matrices or blocks of them.
template <class Sum, class A, class B>
void add_product(Sum&& sum, double factor, const A& a, const B& b, Transpose op = Transpose::no) {
  using Scalar = typename A::Scalar;
  if (sum.size() == 0 || b.rows() == 0) return;
  gemm(op, Transpose::no, sum.rows(), sum.cols(), b.rows(), Scalar(factor), a.data(), a.outerStride(), b.data(),
       b.outerStride(), Scalar(1), sum.data(), sum.outerStride());
}

/// op(a)·b.
template <class A, class B>
Matrix<typename A::Scalar> dense_product(const A& a, const B& b, Transpose op = Transpose::no) {
  Matrix<typename A::Scalar> product =
      Matrix<typename A::Scalar>::Zero(op == Transpose::no ? a.rows() : a.cols(), b.cols());
  add_product(product, 1, a, b, op);
  return product;
}

}  // namespace ketgrid::detail
