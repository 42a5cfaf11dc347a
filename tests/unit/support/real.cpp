#include "ddesem/support/real.hpp"

#include "catch.hpp"

using namespace ddesem;

TEST_CASE("a numeral is read to the full precision of Quad") {
  CHECK(to_text(parse_quad("0.95"), 33) == "0.95");
  CHECK(low_part(parse_quad("0.1")) == Approx(-5.551115123125783e-18).epsilon(1e-12));
}

TEST_CASE("pi has the precision of its type") {
  CHECK(math::pi<double> == std::acos(-1.0));
  CHECK(static_cast<double>(math::abs(math::pi<Quad> - math::acos(Quad(-1)))) < 1e-33);
}
