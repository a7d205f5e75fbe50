// The loops that numpy cannot vectorise, or only in many passes. kernels.py lists them.
// A matrix is in block rows, as scipy's BSR: B × B blocks, with the columns of a row increasing.
#include <algorithm>
#include <cmath>
#include <cstdint>
#include <type_traits>
#include <vector>

using Index = std::int32_t;
using Count = std::int64_t;

// The library carries its source, so that kernels.py can tell when it is out of date.
asm(".pushsection .rodata\n.global source\nsource: .incbin \"" __FILE__ "\"\n.byte 0\n.popsection");

namespace {

constexpr Count AHEAD = 4096;  // bytes

// Calls `loop` with the block size as a constant, so that the compiler unrolls the blocks.
template <class Loop> auto with_block(Count block, Loop loop) {
  if (block == 1) return loop(std::integral_constant<int, 1>());
  if (block == 2) return loop(std::integral_constant<int, 2>());
  return loop(std::integral_constant<int, 3>());
}

// lambda += the change of a straight cell's barycentric coordinates between two points
template <int D>
inline void pull_back(const double* frame, const double* from, const double* to, double* lambda) {
  for (int a = 0; a < D; ++a)
    for (int b = 0; b < D; ++b) {
      const double change = (to[a] - from[a]) * frame[(a + 1) * D + b];
      lambda[b + 1] += change, lambda[0] -= change;
    }
}

// sum += block · x
template <int B, class Real>
inline void add_product(const Real* block, const double* x, double* sum) {
  for (int i = 0; i < B; ++i) {
    double product = block[i * B] * x[0];
    for (int j = 1; j < B; ++j) product += block[i * B + j] * x[j];
    sum[i] += product;
  }
}

template <class Real> struct Rows {
  const Index *starts, *columns;
  const Real* values;

  // sum += (row of the matrix) · x. Going backwards, the newest x of a sweep is needed last.
  template <int B, bool backwards = false>
  void add_row(Count row, const double* x, double* sum) const {
    const Count first = starts[row], count = starts[row + 1] - first;
    // One core waits for memory unless it asks well ahead.
    const char* here = reinterpret_cast<const char*>(values + first * B * B);
    for (Count byte = 0; byte < count * B * B * Count(sizeof(Real)); byte += 64)
      __builtin_prefetch(here + byte + (backwards ? -AHEAD : AHEAD));
    for (Count step = 0; step < count; ++step) {
      const Count k = first + (backwards ? count - 1 - step : step);
      add_product<B>(values + k * B * B, x + Count(columns[k]) * B, sum);
    }
  }
};

// x = D⁻¹ (b − unit·(lower + upper)), at one node.
template <int B>
inline void relax(const double* inverse, const double* b, double unit, const double* lower,
                  const double* upper, double* x) {
  double rest[B], result[B] = {};
  for (int i = 0; i < B; ++i) rest[i] = b[i] - unit * (lower[i] + upper[i]);
  add_product<B>(inverse, rest, result);
  std::copy_n(result, B, x);
}

}  // namespace

extern "C" {

void cell_pattern(Count cells, Count height, const Index* rows, Count width, const Index* columns,
                  Count row_count, Count column_count, Index* starts, Index* found) {
  // First the cells of each row, by counting.
  std::vector<Count> ends(row_count + 1, 0);
  for (Count k = 0; k < cells * height; ++k) ++ends[rows[k] + 1];
  for (Count row = 0; row < row_count; ++row) ends[row + 1] += ends[row];
  std::vector<Index> owners(cells * height), seen_in(column_count, -1);
  for (Count cell = 0; cell < cells; ++cell)
    for (Count i = 0; i < height; ++i) owners[ends[rows[cell * height + i]]++] = cell;

  Index count = starts[0] = 0;
  for (Count row = 0, k = 0; row < row_count; ++row) {
    for (; k < ends[row]; ++k)
      for (Count j = 0; j < width; ++j) {
        const Index column = columns[owners[k] * width + j];
        if (seen_in[column] != row) seen_in[column] = row, found[count++] = column;
      }
    std::sort(found + starts[row], found + count);
    starts[row + 1] = count;
  }
}

void add_cells(Count block, Count cells, Count height, const Index* rows, Count width,
               const Index* columns, const double* local, Count stride, const Index* starts,
               const Index* found, double* values, Index* place) {
  with_block(block, [&](auto B) {
    for (Count cell = 0; cell < cells; ++cell)
      for (Count i = 0; i < height; ++i) {
        const Index row = rows[cell * height + i];
        for (Index k = starts[row], end = starts[row + 1]; k < end; ++k) place[found[k]] = k;
        for (Count j = 0; j < width; ++j) {
          double* to = values + Count(place[columns[cell * width + j]]) * B * B;
          const double* from = local + cell * stride + (i * B * width + j) * B;
          for (int a = 0; a < B; ++a)
            for (int b = 0; b < B; ++b) to[a * B + b] += from[a * width * B + b];
        }
      }
  });
}

// K[row, i, column, j] = Σ C[i, a, j, b]·M[row, a, column, b], for one component or for `dim`.
void apply_law(Count dim, Count components, Count rows, Count columns, const double* law,
               const double* moments, double* matrices) {
  with_block(dim, [&](auto axes) {
    with_block(components, [&](auto B) {
      constexpr int D = decltype(axes)::value;
      double C[B * D * B * D];
      std::copy_n(law, B * D * B * D, C);
      for (Count row = 0; row < rows; ++row)
        for (Count column = 0; column < columns; ++column) {
          double M[D][D];
          for (int a = 0; a < D; ++a)
            for (int b = 0; b < D; ++b) M[a][b] = moments[((row * D + a) * columns + column) * D + b];
          for (int i = 0; i < B; ++i)
            for (int j = 0; j < B; ++j) {
              double sum = 0;
              for (int a = 0; a < D; ++a)
                for (int b = 0; b < D; ++b) sum += C[((i * D + a) * B + j) * D + b] * M[a][b];
              matrices[((row * B + i) * columns + column) * B + j] = sum;
            }
        }
    });
  });
}

void multiply(Count block, Count rows, const Index* starts, const Index* columns,
              const double* values, const double* x, double* y) {
  const Rows<double> matrix{starts, columns, values};
  with_block(block, [&](auto B) {
    for (Count row = 0; row < rows; ++row) {
      double sum[B] = {};
      matrix.add_row<B>(row, x, sum);
      std::copy_n(sum, +B, y + row * B);
    }
  });
}

void scaled_rows(Count block, Count rows, const Index* starts, const Index* columns,
                 const double* values, const double* scale, Index* new_starts, Index* new_columns,
                 double* new_values) {
  with_block(block, [&](auto B) {
    Index count = new_starts[0] = 0;
    for (Count i = 0; i < rows * B; ++i) {
      if (scale[i] == 0) new_columns[count] = i, new_values[count++] = 1;
      for (Count k = starts[i / B]; scale[i] != 0 && k < starts[i / B + 1]; ++k)
        for (int b = 0; b < B; ++b) {
          const Index j = columns[k] * B + b;
          const double value = values[(k * B + i % B) * B + b] * scale[i] * scale[j];
          if (value != 0) new_columns[count] = j, new_values[count++] = value;
        }
      new_starts[i + 1] = count;
    }
  });
}

// Returns −1 if `room` blocks are too few.
Count galerkin(Count block, const Index* starts, const Index* columns, const double* values,
               const Index* p_starts, const Index* p_columns, const double* p_values,
               Count coarse_rows, const Index* t_starts, const Index* t_columns,
               const double* t_values, Count room, Index* new_starts, Index* new_columns,
               double* new_values) {
  return with_block(block, [&](auto B) -> Count {
    std::vector<double> sums(coarse_rows * B * B, 0);
    std::vector<Index> seen_in(coarse_rows, -1);
    Count count = new_starts[0] = 0;
    for (Count row = 0; row < coarse_rows; ++row) {
      for (Count t = t_starts[row]; t < t_starts[row + 1]; ++t)
        for (Count k = starts[t_columns[t]]; k < starts[t_columns[t] + 1]; ++k)
          for (Count p = p_starts[columns[k]]; p < p_starts[columns[k] + 1]; ++p) {
            const Count column = p_columns[p];
            if (seen_in[column] != row) {
              if (count == room) return -1;
              seen_in[column] = row, new_columns[count++] = column;
            }
            const double weight = t_values[t] * p_values[p];
            for (int e = 0; e < B * B; ++e)
              sums[column * B * B + e] += weight * values[k * B * B + e];
          }
      std::sort(new_columns + new_starts[row], new_columns + count);
      for (Count k = new_starts[row]; k < count; ++k) {
        double* sum = &sums[Count(new_columns[k]) * B * B];
        std::copy_n(sum, B * B, new_values + k * B * B);
        std::fill_n(sum, B * B, 0.0);
      }
      new_starts[row + 1] = count;
    }
    return count;
  });
}

// A = unit·L + D + unit·U, with the triangles in single precision.
void split(Count block, Count rows, const Index* starts, const Index* columns, const double* values,
           double unit, Index* l_starts, Index* l_columns, float* l_values, Index* u_starts,
           Index* u_columns, float* u_values, double* diagonal) {
  with_block(block, [&](auto B) {
    Count lower = l_starts[0] = 0, upper = u_starts[0] = 0;
    for (Count row = 0; row < rows; ++row) {
      for (Count k = starts[row]; k < starts[row + 1]; ++k) {
        const auto copy = [&](auto* to, double factor) {
          for (int e = 0; e < B * B; ++e) to[e] = factor * values[k * B * B + e];
        };
        if (columns[k] < row) {
          copy(l_values + lower * B * B, 1 / unit), l_columns[lower++] = columns[k];
        } else if (columns[k] > row) {
          copy(u_values + upper * B * B, 1 / unit), u_columns[upper++] = columns[k];
        } else {
          copy(diagonal + row * B * B, 1);
        }
      }
      l_starts[row + 1] = lower, u_starts[row + 1] = upper;
    }
  });
}

// A forward and a backward sweep of Gauss–Seidel on a matrix that `split` made. If `from_zero`,
// x is not read, and `work` ends as the residual.
void smooth(Count block, Count rows, double unit, const Index* l_starts, const Index* l_columns,
            const float* l_values, const Index* u_starts, const Index* u_columns,
            const float* u_values, const double* inverse, const double* b, Count from_zero,
            double* x, double* work) {
  const Rows<float> L{l_starts, l_columns, l_values}, U{u_starts, u_columns, u_values};
  with_block(block, [&](auto B) {
    for (Count row = 0; row < rows; ++row) {
      double lower[B] = {}, upper[B] = {};
      if (!from_zero) U.add_row<B>(row, x, upper);
      L.add_row<B>(row, x, lower);
      relax<B>(inverse + row * B * B, b + row * B, unit, lower, upper, x + row * B);
      std::copy_n(lower, +B, work + row * B);  // the backward sweep meets the same Lx
    }
    for (Count row = rows - 1; row >= 0; --row) {
      double upper[B] = {};
      U.add_row<B, true>(row, x, upper);
      relax<B>(inverse + row * B * B, b + row * B, unit, work + row * B, upper, x + row * B);
    }
    // The backward sweep left no residual but for the change of Lx.
    for (Count row = 0; from_zero && row < rows; ++row) {
      double lower[B] = {};
      L.add_row<B>(row, x, lower);
      for (int i = 0; i < B; ++i) work[row * B + i] = unit * (work[row * B + i] - lower[i]);
    }
  });
}

// For each of some cells: ∫|u − u_h|², ∫|u|², ∫|∇(u − u_h)|² and ∫|∇u|². The shape functions are
// the same in all cells unless `own_points`, and J⁻¹ is the same in all of a cell unless `curved`.
void squared_errors(Count dim, Count rows, Count points, Count components, Count nodes,
                    const Index* cells, const double* shapes, const double* slopes,
                    Count own_points, const double* inverses, Count curved, const double* weights,
                    const double* nodal, const double* u, const double* grad_u, double* sums) {
  with_block(dim, [&](auto D) {
    for (Count row = 0; row < rows; ++row) {
      const double* u_h = nodal + cells[row] * nodes * components;
      double sum[4] = {};
      for (Count i = 0; i < components; ++i)
        for (Count q = 0, point = row * points; q < points; ++q, ++point) {
          const Count first = (own_points ? point : q) * nodes, entry = point * components + i;
          const double* inverse = inverses + (curved ? point : row) * D * D;
          double error = u[entry], along_axis[D] = {}, error_slope = 0, slope = 0;
          for (Count node = 0; node < nodes; ++node) {
            const double value = u_h[node * components + i];
            error -= value * shapes[first + node];
            for (int a = 0; a < D; ++a) along_axis[a] += value * slopes[(first + node) * D + a];
          }
          for (int b = 0; b < D; ++b) {
            double difference = grad_u[entry * D + b];
            slope += difference * difference;
            for (int a = 0; a < D; ++a) difference -= along_axis[a] * inverse[a * D + b];
            error_slope += difference * difference;
          }
          const double squares[4] = {error * error, u[entry] * u[entry], error_slope, slope};
          for (int k = 0; k < 4; ++k) sum[k] += weights[point] * squares[k];
        }
      std::copy_n(sum, 4, sums + 4 * row);
    }
  });
}

// The values of Lagrange's basis, whose nodes have the multi-indices α, and perhaps its gradients.
void lagrange(Count dim, Count points, Count degree, Count nodes, const Index* alpha,
              const double* x, double* values, Count with_gradients, double* gradients) {
  with_block(dim, [&](auto D) {
    std::vector<double> factors((degree + 1) * (D + 1), 1), slopes(factors.size(), 0);
    std::vector<double> reciprocals(degree);
    for (int j = 0; j < degree; ++j) reciprocals[j] = 1.0 / (j + 1);
    for (Count point = 0; point < points; ++point, x += D) {
      double lambda[D + 1] = {1};
      for (int a = 0; a < D; ++a) lambda[a + 1] = x[a], lambda[0] -= x[a];
      for (int j = 0; j < degree; ++j)
        for (int v = 0, at = j * (D + 1); v <= D; ++v, ++at) {
          const double next = (degree * lambda[v] - j) * reciprocals[j];
          slopes[at + D + 1] = slopes[at] * next + factors[at] * degree * reciprocals[j];
          factors[at + D + 1] = factors[at] * next;
        }
      for (Count node = 0; node < nodes; ++node) {
        double value = 1;
        for (int v = 0; v <= D; ++v) value *= factors[alpha[node * (D + 1) + v] * (D + 1) + v];
        *values++ = value;
      }
      for (Count node = 0; with_gradients && node < nodes; ++node) {
        double along[D + 1];
        std::fill_n(along, D + 1, 1.0);
        for (int v = 0; v <= D; ++v) {
          const Count at = alpha[node * (D + 1) + v] * (D + 1) + v;
          for (int w = 0; w <= D; ++w) along[w] *= w == v ? slopes[at] : factors[at];
        }
        for (int a = 0; a < D; ++a) *gradients++ = along[a + 1] - along[0];
      }
    }
  });
}

// For each point of a row, the first of the row's `count` cells that holds it, or else the nearest.
// Its depth there is the least barycentric coordinate. A cell's frame is its first vertex, and then
// the inverse of the matrix of its edges.
void deepest(Count dim, Count rows, Count points, Count count, const Index* cells,
             const double* frames, const double* x, Index* found, double* depths) {
  with_block(dim, [&](auto D) {
    for (Count point = 0; point < rows * points; ++point) {
      const Index* own = cells + point / points * count;
      found[point] = own[0], depths[point] = -INFINITY;
      for (Count k = 0; k < count && depths[point] < 0; ++k) {
        const double* frame = frames + Count(own[k]) * (D + 1) * D;
        double lambda[D + 1] = {1};
        pull_back<D>(frame, frame, x + point * D, lambda);
        const double depth = *std::min_element(lambda, lambda + D + 1);
        if (depth > depths[point]) found[point] = own[k], depths[point] = depth;
      }
    }
  });
}

// The barycentric coordinates of each point in its cell. A curved map, whose nodes have the
// multi-indices α, is inverted by the chord method. In a much distorted cell that may go astray,
// where the polynomial has no meaning; the straight cell's coordinates then stand.
void coordinates(Count dim, Count points, const Index* cells, const double* frames, Count degree,
                 Count nodes, const Index* alpha, const double* geometry, const double* x,
                 double* lambdas) {
  with_block(dim, [&](auto D) {
    std::vector<double> factors((degree + 1) * (D + 1), 1);
    for (Count point = 0; point < points; ++point, x += D, lambdas += D + 1) {
      const double* frame = frames + Count(cells[point]) * (D + 1) * D;
      const double* node_at = geometry + cells[point] * nodes * D;
      double straight[D + 1] = {1}, longest = degree > 1;
      pull_back<D>(frame, frame, x, straight);
      std::copy_n(straight, D + 1, lambdas);
      for (int iteration = 0; iteration < 20 && longest > 1e-10; ++iteration) {
        for (int j = 0; j < degree; ++j)
          for (int v = 0, at = j * (D + 1); v <= D; ++v, ++at)
            factors[at + D + 1] = factors[at] * (degree * lambdas[v] - j) / (j + 1);
        double reached[D] = {}, step[D + 1] = {};
        for (Count node = 0; node < nodes; ++node) {
          double shape = 1;
          for (int v = 0; v <= D; ++v) shape *= factors[alpha[node * (D + 1) + v] * (D + 1) + v];
          for (int a = 0; a < D; ++a) reached[a] += shape * node_at[node * D + a];
        }
        pull_back<D>(frame, reached, x, step);
        longest = 0;
        for (int v = 1; v <= D; ++v) {
          const double taken = std::clamp(step[v], -0.2, 0.2);
          lambdas[v] += taken, lambdas[0] -= taken;
          longest = std::max(longest, std::abs(taken));
        }
      }
      const auto depth = [&](const double* own) { return *std::min_element(own, own + D + 1); };
      if (longest > 1e-10 && depth(lambdas) < depth(straight)) std::copy_n(straight, D + 1, lambdas);
    }
  });
}

}  // extern "C"
