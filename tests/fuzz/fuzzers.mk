# For run.sh. The fuzzers link the readers alone, without PETSc, MPI or HDF5.
readers := $(filter-out %/orbit_file.cpp,$(wildcard src/input/*.cpp))
sources := $(readers) $(wildcard src/model/*.cpp src/language/*.cpp) src/study/study.cpp \
           src/polynomial/mesh.cpp src/polynomial/nodes.cpp \
           $(patsubst %,src/support/%.cpp,error limits real simd suggest text)
objects := $(sources:%.cpp=$(out)/%.o)
fuzzers := $(addprefix $(out)/,run_file expression csv)

sanitizers := -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all
# quadmath.h is among GCC's own headers.
flags := -std=c++20 -O1 -gline-tables-only -D_GLIBCXX_ASSERTIONS $(sanitizers) -Iinclude \
         -idirafter $(shell g++ -print-file-name=include)

$(fuzzers): $(out)/%: $(out)/tests/fuzz/%.o $(out)/readers.a
	clang++ $(sanitizers) -fsanitize=fuzzer $^ -lboost_program_options -lquadmath -o $@

$(out)/readers.a: $(objects)
	rm -f $@ && ar rcs $@ $^

$(out)/%.o: %.cpp
	mkdir -p $(@D)
	clang++ $(flags) -fsanitize=fuzzer-no-link -MMD -MP -c $< -o $@

-include $(objects:.o=.d) $(wildcard $(out)/tests/fuzz/*.d)
