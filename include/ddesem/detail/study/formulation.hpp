// The form in which a family's equations are solved, and the way there and back.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "ddesem/detail/model/held_sums.hpp"
#include "ddesem/detail/orbits/homoclinic.hpp"
#include "ddesem/detail/study/study.hpp"

namespace ddesem {

/// Without sums and peaks, it is the user's own form.
struct Formulation {
  std::vector<HeldSum> sums;
  /// Empty, or one for each variable. Where it is not 0, the unknown is log(y / peak).
  std::vector<double> peaks;

  bool is_plain() const { return sums.empty() && peaks.empty(); }
};

std::shared_ptr<const Model> reformulated(std::shared_ptr<const Model> model,
                                          const Formulation& formulation);

/// Whether the constraints of the study's branches stay affine in the logarithm of a component.
bool allows_logarithm(const Study& study, int component, double peak);

/// The study with its model, start and constraints in that form.
Study reformulated(const Study& study, const Formulation& formulation);

/// A history in logarithms. Where it is 0 or of the wrong sign, it is taken to be small.
InitialHistory in_logarithms(InitialHistory history, const std::vector<double>& peaks);

// The next four convert value by value, on the same mesh.

Orbit in_logarithms(Orbit orbit, const std::vector<double>& peaks);
BranchPoint in_logarithms(BranchPoint point, const std::vector<double>& peaks);

template <class Real>
BasicOrbit<Real> in_user_variables(BasicOrbit<Real> orbit, const std::vector<double>& peaks);
BranchPoint in_user_variables(BranchPoint point, const std::vector<double>& peaks);

/// Its orbit and modes move to a mesh that resolves them in the user's variables.
Bifurcation in_user_variables(Bifurcation bifurcation, const std::vector<double>& peaks);

/// For the observer of a trace in this form of the user's `model`, if that has logarithms.
PlainVariables plain_variables(std::shared_ptr<const Model> model, Formulation formulation);

/// A message about the logarithmic model, with the values that it quotes in the user's variables.
std::string in_user_variables(std::string text, const Signature& names,
                              const std::vector<double>& peaks);

/// Converts the extrema of each component.
void leave_logarithms(std::vector<double>& min, std::vector<double>& max,
                      const std::vector<double>& peaks);

/// The mesh of a profile in logarithms, with this degree and with its intervals split until
/// polynomials can follow the variables themselves to relative accuracy.
Mesh resolving_mesh(const Profile& logarithms, const std::vector<double>& peaks, int degree);

/// "y", "E and I": the variables that have logarithms.
std::string logarithm_list(const Signature& names, const std::vector<double>& peaks);

}  // namespace ddesem
