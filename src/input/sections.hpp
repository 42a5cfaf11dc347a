// The sections that choose what is computed and how. `declared_sections` lists them.
#pragma once

#include "key_declaration.hpp"

namespace ddesem {

SectionDeclaration mesh_section();
SectionDeclaration sweep_section();
SectionDeclaration start_section();
SectionDeclaration branch_section();
SectionDeclaration solver_section();
SectionDeclaration stability_section();
SectionDeclaration output_section();
SectionDeclaration simulation_section();

}  // namespace ddesem
