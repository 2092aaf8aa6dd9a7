#ifndef SAGFIT_SAGFIT_H
#define SAGFIT_SAGFIT_H

/* The C99 interface. Link with -lsagfit.
 *
 * A function that returns int returns SAGFIT_OK or the kind of its failure, and sagfit_message then
 * says why. No exception leaves it, and it prints nothing. No pointer to your arrays is kept after
 * a call. Text is UTF-8. Any number of threads may use one surface or plan. */

#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

enum {
  SAGFIT_OK = 0,
  SAGFIT_BAD_INPUT = 1, /* data or a file that will not do, or a job that cannot be done */
  SAGFIT_BAD_CALL = 2,  /* a null pointer, an unknown constant or a missing array */
  SAGFIT_NO_MEMORY = 3,
  SAGFIT_INTERNAL_ERROR = 4
};

/* What an array holds. */
enum {
  SAGFIT_X = 0,
  SAGFIT_Y = 1,
  SAGFIT_DZDX = 2,
  SAGFIT_DZDY = 3,
  SAGFIT_WEIGHT_X = 4, /* multiplies the squared residual of dz/dx; 1 if it is not set */
  SAGFIT_WEIGHT_Y = 5,
  SAGFIT_Z = 6,
  SAGFIT_SIGMA = 7,   /* the standard deviation of z, relative to the pins */
  SAGFIT_MEASURED = 8 /* 1 inside the measured aperture, and 0 outside it */
};

typedef struct sagfit_problem sagfit_problem; /* samples, and the options for their fit */
typedef struct sagfit_plan sagfit_plan;       /* one factorisation for many frames */
typedef struct sagfit_surface sagfit_surface; /* a result, with its error bar and warnings */

const char* sagfit_version(void);

/* Why this thread's last call that failed did so. It holds until the next one fails. */
const char* sagfit_message(void);

/* --- A problem --- */

/* For rows x columns samples. A plain list of n samples has n rows and 1 column. */
int sagfit_problem_new(size_t rows, size_t columns, sagfit_problem** problem);
void sagfit_problem_free(sagfit_problem* problem);

/* Copies one of SAGFIT_X to SAGFIT_WEIGHT_Y. The value of a sample is
 *   values[row * row_stride + column * column_stride].
 * Strides count doubles. They may be negative, or 0 to spread an axis over a grid. NaN is a missing
 * value. */
int sagfit_set_array(sagfit_problem* problem, int role, const double* values, ptrdiff_t row_stride,
                     ptrdiff_t column_stride);

/* What is not set is chosen from the data. The values are checked by the fit. */
int sagfit_set_spans(sagfit_problem* problem, int along_x, int along_y);
int sagfit_set_smoothing(sagfit_problem* problem, double smoothing);
int sagfit_set_domain(sagfit_problem* problem, double x_min, double x_max, double y_min,
                      double y_max);
int sagfit_set_robust(sagfit_problem* problem, int is_robust);
int sagfit_set_base(sagfit_problem* problem, int may_have_base);
int sagfit_set_even_noise(sagfit_problem* problem, int learns_no_weights);
int sagfit_set_lenslet(sagfit_problem* problem, double width);
/* Any of those that take one value, by name, such as "robust" or "lenslet". 0 turns a switch off.
 */
int sagfit_set_option(sagfit_problem* problem, const char* name, double value);
/* A label for the length unit, "mm" by default. Exports need nm, um, mm, cm, m or in. */
int sagfit_set_unit(sagfit_problem* problem, const char* unit);
/* 0, the default, uses all cores. */
int sagfit_set_threads(sagfit_problem* problem, int threads);
/* An exact height; and a measured one, with its standard deviation. */
int sagfit_add_pin(sagfit_problem* problem, double x, double y, double z);
int sagfit_add_height(sagfit_problem* problem, double x, double y, double z, double sigma);

/* --- Fitting. After a failure the new handle is NULL, and freeing NULL does nothing. --- */

int sagfit_fit(const sagfit_problem* problem, sagfit_surface** surface);

/* The problem's slopes choose the model, and say which samples are missing. If it has spans and a
 * smoothing, it needs no slopes. */
int sagfit_plan_new(const sagfit_problem* problem, sagfit_plan** plan);
/* A frame has the problem's rows and columns. */
int sagfit_plan_fit(const sagfit_plan* plan, const double* dzdx, const double* dzdy,
                    ptrdiff_t row_stride, ptrdiff_t column_stride, sagfit_surface** surface);
/* The coefficients alone, with no warnings, for a loop that must be quick. Frame k starts at
 * k * frame_stride. Each gives (knots in x - 4) * (knots in y - 4) values, with y fastest. */
int sagfit_plan_coefficients(const sagfit_plan* plan, size_t frames, const double* dzdx,
                             const double* dzdy, ptrdiff_t frame_stride, ptrdiff_t row_stride,
                             ptrdiff_t column_stride, double* coefficients);
/* For SAGFIT_X or SAGFIT_Y. The knots live as long as the plan. */
int sagfit_plan_knots(const sagfit_plan* plan, int role, const double** knots, size_t* count);
void sagfit_plan_free(sagfit_plan* plan);

/* --- A surface --- */

int sagfit_load(const char* path, sagfit_surface** surface);
int sagfit_save(const sagfit_surface* surface, const char* path);
void sagfit_surface_free(sagfit_surface* surface);

/* One of SAGFIT_Z, SAGFIT_DZDX, SAGFIT_DZDY, SAGFIT_SIGMA and SAGFIT_MEASURED at `count` points.
 * All but the last are NaN outside the domain. */
int sagfit_evaluate(const sagfit_surface* surface, int role, size_t count, const double* x,
                    ptrdiff_t x_stride, const double* y, ptrdiff_t y_stride, double* values,
                    ptrdiff_t value_stride);

/* The extension picks the format: .dat (Zemax), .step, .sdf, .x3p, .csv or .h5. A `diameter` that
 * is not 0 is a clear aperture round the origin, and a `thickness` then makes a STEP file a solid.
 * `warning`, unless it is NULL, gets a text that holds until this thread's next export. It is
 * empty, or says that part of that circle was not measured. */
int sagfit_export(const sagfit_surface* surface, const char* path, double diameter,
                  double thickness, const char** warning);
/* A page (.html), or a picture of the sag (.png). */
int sagfit_report(const sagfit_surface* surface, const char* path);

/* Look at these after each fit. The texts live as long as the surface, and past the end they are
 * NULL. */
size_t sagfit_warning_count(const sagfit_surface* surface);
const char* sagfit_warning_code(const sagfit_surface* surface, size_t index);
const char* sagfit_warning_message(const sagfit_surface* surface, size_t index);

/* By name: samples, samples_skipped, samples_rejected, spans_x, spans_y, smoothing,
 * cutoff_wavelength, slope_residual_rms, slope_noise, x_min, x_max, y_min or y_max. */
int sagfit_figure(const sagfit_surface* surface, const char* name, double* value);
/* The unit, and the whole summary as JSON. They live as long as the surface. */
const char* sagfit_unit(const sagfit_surface* surface);
const char* sagfit_summary(const sagfit_surface* surface);

#ifdef __cplusplus
}
#endif

#endif
