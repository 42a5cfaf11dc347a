#include "ddesem/detail/collocation/segments.hpp"

#include <algorithm>

#include "ddesem/detail/polynomial/nodes.hpp"

namespace ddesem {
namespace {

constexpr std::size_t segment_lanes = 4;

[[gnu::always_inline]] inline double lane_sum(const Pack4& pack) {
  return (pack[0] + pack[2]) + (pack[1] + pack[3]);
}

// Runs kernel(width), with the width known to the compiler for the low degrees, where the overhead
// of a loop would exceed its work.
template <class Kernel>
void with_width(std::size_t width, const Kernel& kernel) {
  if (width == 8) {
    vectorised([&] { kernel(std::integral_constant<std::size_t, 8>{}); });
  } else if (width == 12) {
    vectorised([&] { kernel(std::integral_constant<std::size_t, 12>{}); });
  } else {
    vectorised([&] { kernel(static_cast<std::uint32_t>(width)); });
  }
}

}  // namespace

void Segments::reset(const Mesh& mesh) {
  stride_ = mesh.points() + 1;
  rows_.clear();
  columns_.clear();
  turns_.clear();
  weights_.clear();
  if (degree_ == mesh.degree) return;
  degree_ = mesh.degree;
  width_ = (degree_ + segment_lanes) / segment_lanes * segment_lanes;
  points_.assign(width_, 2.0);
  barycentric_.assign(width_, 0.0);
  const std::vector<double>& x = representation_points<double>(degree_);
  for (int a = 0; a <= degree_; ++a) {
    points_[a] = x[a];
    barycentric_[a] = (a % 2 == 0 ? 1 : -1) * (a == 0 || a == degree_ ? 0.5 : 1);
  }
}

void Segments::reserve_multiple(double factor) {
  const auto count = static_cast<std::size_t>(factor * static_cast<double>(size()));
  rows_.reserve(count);
  columns_.reserve(count);
  turns_.reserve(count);
  weights_.reserve(count * width_);
}

void Segments::add(std::size_t first_row, std::span<const int> rows, int component,
                   const Places<double>& places, std::span<const double> coefficients,
                   double factor) {
  const std::size_t count = places.count;
  const std::size_t old_size = size();
  std::size_t used = old_size;
  rows_.resize(used + count);
  columns_.resize(used + count);
  turns_.resize(used + count);
  targets_.resize(count);
  for (std::size_t i = 0; i < count; ++i) {
    const auto row = static_cast<std::uint32_t>(first_row + rows[i]);
    const auto column = static_cast<std::uint32_t>(
        component * stride_ + static_cast<std::size_t>(places.interval[i]) * degree_);
    if (used == 0 || rows_[used - 1] != row || columns_[used - 1] != column ||
        turns_[used - 1] != places.turn[i]) {
      rows_[used] = row;
      columns_[used] = column;
      turns_[used++] = places.turn[i];
    }
    targets_[i] = static_cast<std::uint32_t>(used - 1);
  }
  rows_.resize(used);
  columns_.resize(used);
  turns_.resize(used);
  weights_.resize(used * width_);
  std::fill(weights_.begin() + static_cast<std::ptrdiff_t>(old_size * width_), weights_.end(), 0.0);

  // The barycentric formula. The tiny offset changes no difference but 0, whose term then takes all
  // the weight.
  Buffer<double> terms(width_);
  with_width(width_, [=, terms = terms.data(), x = points_.data(), w = barycentric_.data(),
                      local = places.local.data(), targets = targets_.data(),
                      weights = weights_.data()](auto width) {
    for (std::size_t i = 0; i < count; ++i) {
      Pack4 sum = {};
      for (std::size_t a = 0; a < width; a += segment_lanes) {
        const Pack4 term = load_pack<Pack4>(w + a) / (local[i] - load_pack<Pack4>(x + a) + 1e-100);
        store_pack(terms + a, term);
        sum += term;
      }
      const double scale = factor * coefficients[i] / lane_sum(sum);
      double* out = weights + targets[i] * width;
      for (std::size_t a = 0; a < width; a += segment_lanes) {
        store_pack(out + a, load_pack<Pack4>(out + a) + scale * load_pack<Pack4>(terms + a));
      }
    }
  });
}

std::span<double> Segments::append(std::size_t row, int component, int interval, int turn) {
  rows_.push_back(static_cast<std::uint32_t>(row));
  columns_.push_back(static_cast<std::uint32_t>(component * stride_ +
                                                static_cast<std::size_t>(interval) * degree_));
  turns_.push_back(turn);
  weights_.resize(weights_.size() + width_);
  const std::span<double> weights = std::span(weights_).last(width_);
  std::ranges::fill(weights, 0.0);
  return weights.first(degree_ + 1);
}

void Segments::add_product(const double* in, double* out) const {
  with_width(width_, [=, count = size(), rows = rows_.data(), columns = columns_.data(),
                      weights = weights_.data()](auto width) {
    for (std::size_t s = 0; s < count; ++s) {
      const double* w = weights + s * width;
      const double* x = in + columns[s];
      Pack4 sum = {};
      for (std::size_t a = 0; a < width; a += segment_lanes) {
        sum += load_pack<Pack4>(w + a) * load_pack<Pack4>(x + a);
      }
      out[rows[s]] += lane_sum(sum);
    }
  });
}

void Segments::add_transposed_product(const double* in, double* out) const {
  with_width(width_, [=, count = size(), rows = rows_.data(), columns = columns_.data(),
                      weights = weights_.data()](auto width) {
    // Segments in the same columns are summed first, so that no store waits for the one before.
    for (std::size_t first = 0, end = 0; first < count; first = end) {
      end = std::find_if(columns + first, columns + count,
                         [=](auto column) { return column != columns[first]; }) -
            columns;
      double* y = out + columns[first];
      for (std::size_t a = 0; a < width; a += segment_lanes) {
        Pack4 sum = {};
        for (std::size_t s = first; s < end; ++s) {
          sum += in[rows[s]] * load_pack<Pack4>(weights + s * width + a);
        }
        store_pack(y + a, load_pack<Pack4>(y + a) + sum);
      }
    }
  });
}

}  // namespace ddesem
