#include "growing_subspace.hpp"

#include <cmath>
#include <utility>

#include "ddesem/detail/linalg/vectors.hpp"

namespace ddesem {
namespace {

using Columns = std::vector<std::vector<double>>;

// In coordinates, by the Hessenberg matrix.
std::vector<double> image_in(const KrylovSpace& space, const std::vector<double>& x) {
  std::vector<double> image(x.size() + 1);
  for (int j = 0; j < x.size(); ++j)
    add_multiple(j + 2, x[j], space.column(j).data(), image.data());
  return image;
}

// Makes the images orthonormal, and does the same to the vectors of which they are the images.
void orthonormalise_images(Columns& images, Columns& sources) {
  const std::size_t rows = images[0].size();
  const std::size_t count = images.size();
  for (std::size_t j = 0; j < count; ++j) {
    double* x = images[j].data();
    for (int pass = 0; pass < 2; ++pass) {
      for (std::size_t i = 0; i < j; ++i) {
        const double part = dot(rows, images[i].data(), x);
        add_multiple(rows, -part, images[i].data(), x);
        add_multiple(count, -part, sources[i].data(), sources[j].data());
      }
    }
    const double factor = 1 / std::sqrt(dot(rows, x, x));
    set_multiple(rows, factor, x, x);
    set_multiple(count, factor, sources[j].data(), sources[j].data());
  }
}

// No vector of the span has grown by less.
double least_growth_from(const Columns& sources) {
  double square = 0;
  for (const std::vector<double>& x : sources) square += dot(x.size(), x.data(), x.data());
  return 1 / std::sqrt(square);
}

Columns vectors_at(const KrylovSpace& space, int size, const Columns& coordinates) {
  Columns vectors(coordinates.size(), std::vector<double>(size));
  for (std::size_t i = 0; i < coordinates[0].size(); ++i) {
    for (std::size_t j = 0; j < vectors.size(); ++j) {
      add_multiple(size, coordinates[j][i], space.basis() + i * space.stride(), vectors[j].data());
    }
  }
  return vectors;
}

}  // namespace

std::optional<Columns> grown_subspace(KrylovSpace& space, int size, const double* coordinates,
                                      int count, int largest) {
  const std::size_t rows = space.dimension();
  Columns images;
  Columns sources(count, std::vector<double>(count));  // In terms of the given vectors.
  for (std::size_t j = 0; j < count; ++j) {
    images.emplace_back(coordinates + j * rows, coordinates + (j + 1) * rows);
    sources[j][j] = 1;
  }
  while (true) {
    for (std::vector<double>& x : images) x = image_in(space, x);
    orthonormalise_images(images, sources);
    if (least_growth_from(sources) > conclusive_growth) return vectors_at(space, size, images);
    if (space.dimension() >= largest) return std::nullopt;
    space.extend();
  }
}

}  // namespace ddesem
