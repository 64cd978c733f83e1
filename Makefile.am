ACLOCAL_AMFLAGS = -I m4

include sources.am

# Tests are held to the common warnings, the source to the strict ones too.
common_warnings = -std=c11 -Wall -Wextra -Wno-missing-field-initializers
strict_warnings = -Wpedantic -Wconversion -Wshadow -Wformat=2 -Wcast-qual -Wmissing-prototypes -Wstrict-prototypes \
	-Wundef -Wvla -Wwrite-strings
if WERROR
strict_warnings += -Werror
endif

AM_CPPFLAGS = -D_GNU_SOURCE -I$(srcdir) $(CORE_CFLAGS) $(EVENT_CFLAGS) $(TOOL_CFLAGS)
AM_CFLAGS = $(common_warnings) $(strict_warnings) -fvisibility=hidden

noinst_LTLIBRARIES = libcore.la
libcore_la_SOURCES = $(core_sources)
nodist_libcore_la_SOURCES = builtin_profiles.c
libcore_la_LIBADD = $(CORE_LIBS)

noinst_LIBRARIES = libdaemon.a libtools.a
libdaemon_a_SOURCES = $(daemon_sources)
libtools_a_SOURCES = $(tool_sources)
nodist_libtools_a_SOURCES = catalogue.c page_style.c

daemon_libs = libdaemon.a libcore.la $(EVENT_LIBS)
tool_libs = libtools.a $(daemon_libs) $(TOOL_LIBS)

bin_PROGRAMS = tachosimd tachosim
tachosimd_SOURCES = simd/main.c
tachosimd_LDADD = $(daemon_libs)
tachosim_SOURCES = tools/main.c
tachosim_LDADD = $(tool_libs)

builtin_profiles.c: scripts/embed $(builtin_profiles)
	$(AM_V_GEN)(cd $(srcdir) && scripts/embed builtin_profiles $(builtin_profiles)) >$@.part && mv $@.part $@
catalogue.c: scripts/embed tools/catalogue.txt
	$(AM_V_GEN)(cd $(srcdir) && scripts/embed catalogue_source tools/catalogue.txt) >$@.part && mv $@.part $@

page_style.c: scripts/embed tools/show/page.css
	$(AM_V_GEN)(cd $(srcdir) && scripts/embed page_style tools/show/page.css) >$@.part && mv $@.part $@

CLEANFILES = builtin_profiles.c catalogue.c page_style.c
EXTRA_DIST = LICENSE README.md scripts tools/catalogue.txt tools/show/page.css $(builtin_profiles)

test_flags = $(common_warnings) $(CHECK_CFLAGS)

check_PROGRAMS = no-namespaces bench
bench_SOURCES = $(bench_sources)
bench_CFLAGS = $(test_flags)
bench_LDADD = $(tool_libs)
no_namespaces_SOURCES = tests/system/no_namespaces.c
no_namespaces_CFLAGS = $(test_flags)

if SANITIZERS
check_PROGRAMS += fuzz
endif
fuzz_SOURCES = $(fuzz_sources)
fuzz_CFLAGS = $(test_flags)
fuzz_LDFLAGS = -fsanitize=fuzzer
fuzz_LDADD = $(tool_libs)

if HAVE_CHECK
check_PROGRAMS += unit-tests
TESTS = unit-tests
endif
unit_tests_SOURCES = $(unit_sources)
unit_tests_CFLAGS = $(test_flags)
unit_tests_LDFLAGS = -Wl,--wrap=malloc,--wrap=calloc,--wrap=realloc,--wrap=strdup
unit_tests_LDADD = $(tool_libs) $(CHECK_LIBS)
AM_TESTS_ENVIRONMENT = TACHOSIM_SOURCE=$(abs_srcdir); export TACHOSIM_SOURCE;

check-programs: $(check_PROGRAMS)
.PHONY: check-programs
