// The meshes on which the orbits of a branch are looked at more closely than they were traced.
#pragma once

#include "ddesem/detail/collocation/orbit.hpp"
#include "ddesem/detail/collocation/scales.hpp"
#include "ddesem/model/model.hpp"

namespace ddesem {

/// For a smooth orbit: a higher degree and, from `fineness` 2 on, halved intervals.
Mesh finer_mesh(Mesh traced, int fineness);

/// A mesh that resolves an orbit need not resolve the modes that decide its stability. This one
/// does.
Mesh mesh_for_modes(const Mesh& mesh, const Scales& scales);

/// Whether kinks of the model limit the accuracy of the orbit.
bool is_limited_by_kinks(const Model& model, const Orbit& orbit, const Scales& scales);

/// For such an orbit. The derivative of the model jumps at a kink, so a multiplier or a tangent has
/// an error as large as the interval that holds one, whatever the degree. Here they are on
/// breakpoints.
Mesh mesh_on_kinks(const Model& model, const Orbit& orbit, const Scales& scales, int fineness);

}  // namespace ddesem
