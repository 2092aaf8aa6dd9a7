#pragma once

#include <vector>

#include "io/formats/formats.hpp"
#include "io/text/statements.hpp"

namespace sagfit::detail {

/// One value for each pixel, row after row.
struct Matrix {
  std::size_t nx = 0, ny = 0;
  std::vector<double> values{};
  /// From the first row and column, if those hold coordinates.
  std::vector<double> x{}, y{};
  Statements statements{};
  std::string format{}, source = "the matrix";
  std::vector<Warning> warnings{};
  std::vector<std::string> notes{};
};

/// `count` values, from `start` on in steps.
std::vector<double> strided(const std::vector<double>& values, std::size_t start, std::size_t step,
                            std::size_t count);

struct Worksheet;

/// `sheet` is where the text came from, if that was a workbook.
Matrix read_text_matrix(TextSource& source, const Worksheet* sheet = nullptr);

/// The table in which each matrix fills one role.
Table as_grid(std::vector<Matrix> layers, const Roles& roles, const ReadOptions& options);

/// The file holds dz/dx, and options.y_slopes holds dz/dy.
Table read_matrix_pair(InputFile& file, const Request& request);

/// Leaves out the pixels of a grid where a picture or a matrix is 0.
void add_mask(Table& table, const std::filesystem::path& path);

/// Gives a grid the role "group" from a picture or a matrix, and leaves out where that is 0.
void add_piece_labels(Table& table, const std::filesystem::path& path);

/// The length of each axis of an array.
using Sides = std::vector<std::size_t>;

/// Numbers with the last index running fastest.
struct Array {
  Sides shape;
  std::vector<double> values{};

  /// The same numbers with the order of the axes reversed.
  Array transposed() const;
};

/// A lone array: columns without names, or the layers of a grid.
Table array_as_table(Array array, const Request& request);

bool is_tiff(const InputFile& file);
/// Each page, or each channel of a page. Whole numbers will do only for a mask.
std::vector<Matrix> read_tiff_layers(InputFile& file, bool is_mask);

bool is_png(const InputFile& file);
/// 0 where it is transparent or black, or in a picture that fades, under half its brightest.
Matrix read_png_mask(InputFile& file);
/// A number for each colour, from 1 as they first appear; 0 for black and where it is transparent.
Matrix read_png_labels(InputFile& file);

/// The one sheet of a workbook that holds numbers.
Matrix read_workbook_matrix(InputFile& file);

}  // namespace sagfit::detail
