// The members of a traced family that are saved, which are all of them. A new one needs a line
// here, and a default value that is right for a family that was saved without it.
#pragma once

#include <tuple>

#include "ddesem/detail/study/family.hpp"
#include "tagged_encoding.hpp"

namespace ddesem::tagged {

template <>
inline constexpr auto fields<Mesh> = std::tuple{
    Field("intervals", &Mesh::intervals),
    Field("degree", &Mesh::degree),
    Field("breakpoints", &Mesh::breakpoints),
};

template <>
inline constexpr auto fields<Profile> = std::tuple{
    Field("mesh", &Profile::mesh),
    Field("components", &Profile::components),
    Field("values", &Profile::values),
};

// A profile is no aggregate, so its members are counted by binding them.
inline void count_members(const Profile& profile) {
  [[maybe_unused]] const auto& [mesh, components, values] = profile;
}

template <>
inline constexpr auto fields<Orbit> = std::tuple{
    Field("profile", &Orbit::profile),
    Field("period", &Orbit::period),
    Field("parameters", &Orbit::parameters),
};

template <>
inline constexpr auto fields<StepFrame::End> = std::tuple{
    Field("breakpoints", &StepFrame::End::breakpoints),
    Field("drift", &StepFrame::End::drift),
};

template <>
inline constexpr auto fields<StepFrame> = std::tuple{
    Field("from", &StepFrame::from),
    Field("to", &StepFrame::to),
};

template <>
inline constexpr auto fields<BranchPoint> = std::tuple{
    Field("orbit", &BranchPoint::orbit),
    Field("tangent", &BranchPoint::tangent),
    Field("arrival", &BranchPoint::arrival),
    Field("arclength", &BranchPoint::arclength),
    Field("min", &BranchPoint::min),
    Field("max", &BranchPoint::max),
    Field("unstable", &BranchPoint::unstable),
    Field("frame", &BranchPoint::frame),
    Field("is_singular", &BranchPoint::is_singular),
};

template <>
inline constexpr auto fields<Bifurcation> = std::tuple{
    Field("type", &Bifurcation::type),
    Field("period", &Bifurcation::period),
    Field("parameters", &Bifurcation::parameters),
    Field("min", &Bifurcation::min),
    Field("max", &Bifurcation::max),
    Field("arclength", &Bifurcation::arclength),
    Field("orbit", &Bifurcation::orbit),
    Field("multiplier", &Bifurcation::multiplier),
    Field("mode_re", &Bifurcation::mode_re),
    Field("mode_im", &Bifurcation::mode_im),
    Field("doubt", &Bifurcation::doubt),
    Field("saddle", &Bifurcation::saddle),
};

template <>
inline constexpr auto fields<Branch> = std::tuple{
    Field("doublings", &Branch::doublings),
    Field("points", &Branch::points),
    Field("bifurcations", &Branch::bifurcations),
    Field("ending", &Branch::ending),
    Field("parent", &Branch::parent),
    Field("origin", &Branch::origin),
    Field("doubts", &Branch::doubts),
};

template <>
inline constexpr auto fields<Crossing> = std::tuple{
    Field("value", &Crossing::value),         Field("branch", &Crossing::branch),
    Field("number", &Crossing::number),       Field("met", &Crossing::met),
    Field("arclength", &Crossing::arclength), Field("branch_index", &Crossing::branch_index),
};

template <>
inline constexpr auto fields<Absence> = std::tuple{
    Field("value", &Absence::value),
    Field("reason", &Absence::reason),
};

template <>
inline constexpr auto fields<HeldSum> = std::tuple{
    Field("weights", &HeldSum::weights),
    Field("value", &HeldSum::value),
    Field("pivot", &HeldSum::pivot),
};

template <>
inline constexpr auto fields<Formulation> = std::tuple{
    Field("sums", &Formulation::sums),
    Field("peaks", &Formulation::peaks),
};

template <>
inline constexpr auto fields<HopfDirection> = std::tuple{
    Field("kind", &HopfDirection::kind),
    Field("lyapunov", &HopfDirection::lyapunov),
    Field("parameter_curvature", &HopfDirection::parameter_curvature),
    Field("period_curvature", &HopfDirection::period_curvature),
};

template <>
inline constexpr auto fields<EquilibriumPoint> = std::tuple{
    Field("parameter", &EquilibriumPoint::parameter),
    Field("state", &EquilibriumPoint::state),
    Field("unstable", &EquilibriumPoint::unstable),
};

template <>
inline constexpr auto fields<EquilibriumBifurcation> = std::tuple{
    Field("type", &EquilibriumBifurcation::type),
    Field("parameter", &EquilibriumBifurcation::parameter),
    Field("state", &EquilibriumBifurcation::state),
    Field("frequency", &EquilibriumBifurcation::frequency),
    Field("mode", &EquilibriumBifurcation::mode),
    Field("direction", &EquilibriumBifurcation::direction),
    Field("doubt", &EquilibriumBifurcation::doubt),
};

template <>
inline constexpr auto fields<EquilibriumCrossing> = std::tuple{
    Field("value", &EquilibriumCrossing::value), Field("state", &EquilibriumCrossing::state),
    Field("roots", &EquilibriumCrossing::roots), Field("unstable", &EquilibriumCrossing::unstable),
    Field("doubt", &EquilibriumCrossing::doubt),
};

template <>
inline constexpr auto fields<EquilibriumBranch> = std::tuple{
    Field("points", &EquilibriumBranch::points),
    Field("bifurcations", &EquilibriumBranch::bifurcations),
    Field("crossings", &EquilibriumBranch::crossings),
    Field("parent", &EquilibriumBranch::parent),
    Field("ending", &EquilibriumBranch::ending),
    Field("doubts", &EquilibriumBranch::doubts),
};

template <>
inline constexpr auto fields<EquilibriumDiagram> = std::tuple{
    Field("curves", &EquilibriumDiagram::curves),
    Field("failure", &EquilibriumDiagram::failure),
};

template <>
inline constexpr auto fields<Family> = std::tuple{
    Field("index", &Family::index),
    Field("branches", &Family::branches),
    Field("crossings", &Family::crossings),
    Field("notes", &Family::notes),
    Field("failure", &Family::failure),
    Field("absences", &Family::absences),
    Field("formulations", &Family::formulations),
    Field("equilibria", &Family::equilibria),
};

}  // namespace ddesem::tagged
