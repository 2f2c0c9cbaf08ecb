#include "services/estimator/solver/normal_equations.h"

#include <Eigen/LU>

#include <algorithm>
#include <future>

#include "common/geometry/linear_algebra.h"

namespace otolith::estimator {
namespace {

// The landmarks are cut into this many parts whatever the number of threads, and the parts' sums
// are added in order, so rounding does not depend on it.
constexpr int kParts = 4;

Eigen::Matrix3d InvertLandmark(const Eigen::Matrix3d& information) {
  constexpr double kClearlyRegular = 1e-8;
  if (information.determinant() > kClearlyRegular * information.diagonal().prod()) {
    return information.inverse();
  }
  return PseudoInverse(information, UnitScales(information.diagonal()));
}

// Sums terms into the upper triangle of the reduced system, with room for the last padding.
class Accumulator {
 public:
  explicit Accumulator(const Problem& problem)
      : problem_(problem),
        evaluator_(problem),
        size_(TangentSize(problem.reduced_keys())),
        information_(Eigen::MatrixXd::Zero(size_ + kPadded, size_ + kPadded)),
        gradient_(Eigen::VectorXd::Zero(size_ + kPadded)),
        eliminated_diagonal_(gradient_) {
    // Small neighbours share a piece, which costs what one of them would.
    for (const Key& key : problem.reduced_keys()) {
      const int column = static_cast<int>(piece_of_.size());
      const bool fits = column > 0 && column + key.kind.size <= piece_of_.back() + kPadded;
      for (int i = 0; i < key.kind.size; ++i)
        piece_of_.push_back(fits ? piece_of_.back() : column + i / kPadded * kPadded);
    }
  }

  void AddDense(const Problem::Term& term) {
    const auto [residual, jacobian, cost] = evaluator_.Linearize(term);
    cost_ += cost;
    std::vector<int> own;     // The term's columns of free variables.
    std::vector<int> places;  // Of those, in the system.
    for (int first = 0; const int index : term.blocks) {
      const Problem::Block& block = problem_.blocks()[index];
      for (int i = 0; i < block.key.kind.size && block.column != Problem::kNoColumn; ++i) {
        own.push_back(first + i);
        places.push_back(block.column + i);
      }
      first += block.key.kind.size;
    }
    if (own.empty()) return;
    const Eigen::MatrixXd free = jacobian(Eigen::all, own);
    Eigen::MatrixXd information = Eigen::MatrixXd::Zero(free.cols(), free.cols());
    information.selfadjointView<Eigen::Upper>().rankUpdate(free.transpose());
    const Eigen::VectorXd gradient = free.transpose() * residual;
    for (int j = 0; j < free.cols(); ++j) {
      gradient_[places[j]] += gradient[j];
      for (int i = 0; i <= j; ++i) {
        const auto [row, column] = std::minmax(places[i], places[j]);
        information_(row, column) += information(i, j);
      }
    }
  }

  EliminatedLandmark AddCluster(const Problem::Cluster& cluster, double damping) {
    EliminatedLandmark landmark;
    landmark.couplings.reserve(cluster.terms.size() + 1);
    Eigen::Matrix3d information = Eigen::Matrix3d::Zero();
    for (const Problem::Term& term : cluster.terms) {
      const TermEvaluator::Linearization linear = evaluator_.Linearize(term);
      cost_ += linear.cost;
      for (Eigen::Index row = 0; row < linear.residual.size(); row += 2) {
        const RowPair pair = TakeRows(term, cluster.landmark, linear, row);
        information += pair.by_landmark.transpose() * pair.by_landmark;
        landmark.gradient += pair.by_landmark.transpose() * pair.residual;
        AddPieces(pair, landmark);
      }
    }
    information.diagonal() *= 1 + damping;
    landmark.inverse = InvertLandmark(information);
    Eliminate(landmark);
    return landmark;
  }

  void AddTo(ReducedSystem& system) const {
    system.information += information_.topLeftCorner(size_, size_);
    system.gradient += gradient_.head(size_);
    system.diagonal += (information_.diagonal() + eliminated_diagonal_).head(size_);
    system.cost += cost_;
  }

 private:
  struct Piece {
    int column;
    Eigen::Matrix<double, kPadded, 2> transposed;
  };

  // Two rows of a term. Its derivatives by the other free variables are in pieces_.
  struct RowPair {
    Eigen::Vector2d residual = Eigen::Vector2d::Zero();
    Eigen::Matrix<double, 2, 3> by_landmark = Eigen::Matrix<double, 2, 3>::Zero();
  };

  RowPair TakeRows(const Problem::Term& term, int landmark,
                   const TermEvaluator::Linearization& linear, Eigen::Index row) {
    const Eigen::Index rows = std::min<Eigen::Index>(2, linear.residual.size() - row);
    const auto entries = [&](Eigen::Index column) {
      return Eigen::Vector2d(linear.jacobian(row, column),
                             rows == 2 ? linear.jacobian(row + 1, column) : 0);
    };
    RowPair pair;
    pair.residual << linear.residual[row], rows == 2 ? linear.residual[row + 1] : 0;
    pieces_.clear();
    int column = 0;
    for (const int index : term.blocks) {
      const Problem::Block& block = problem_.blocks()[index];
      const int size = block.key.kind.size;
      if (index == landmark) {
        for (int i = 0; i < 3; ++i) pair.by_landmark.col(i) = entries(column + i);
      } else if (block.column != Problem::kNoColumn) {
        for (int first = 0; first < size; first += kPadded) {
          const int start = piece_of_[block.column + first];
          auto piece = std::ranges::find(pieces_, start, &Piece::column);
          if (piece == pieces_.end())
            piece = pieces_.insert(piece, {start, Eigen::Matrix<double, kPadded, 2>::Zero()});
          for (int i = first; i < std::min(first + kPadded, size); ++i)
            piece->transposed.row(block.column + i - start) = entries(column + i);
        }
      }
      column += size;
    }
    return pair;
  }

  [[gnu::flatten]] void AddPieces(const RowPair& pair, EliminatedLandmark& landmark) {
    for (const Piece& a : pieces_) {
      gradient_.segment<kPadded>(a.column).noalias() += a.transposed * pair.residual;
      auto coupling =
          std::ranges::find(landmark.couplings, a.column, &EliminatedLandmark::Coupling::column);
      if (coupling == landmark.couplings.end()) {
        landmark.couplings.push_back({a.column, a.transposed * pair.by_landmark});
      } else {
        coupling->information.noalias() += a.transposed * pair.by_landmark;
      }
      for (const Piece& b : pieces_) {
        if (a.column > b.column) continue;
        information_.block<kPadded, kPadded>(a.column, b.column).noalias() +=
            a.transposed * b.transposed.transpose();
      }
    }
  }

  [[gnu::flatten]] void Eliminate(const EliminatedLandmark& landmark) {
    for (const EliminatedLandmark::Coupling& a : landmark.couplings) {
      const Eigen::Matrix<double, kPadded, 3> gain = a.information * landmark.inverse;
      gradient_.segment<kPadded>(a.column).noalias() -= gain * landmark.gradient;
      eliminated_diagonal_.segment<kPadded>(a.column) +=
          gain.cwiseProduct(a.information).rowwise().sum();
      for (const EliminatedLandmark::Coupling& b : landmark.couplings) {
        if (a.column > b.column) continue;
        information_.block<kPadded, kPadded>(a.column, b.column).noalias() -=
            gain * b.information.transpose();
      }
    }
  }

  const Problem& problem_;
  TermEvaluator evaluator_;
  int size_;
  Eigen::MatrixXd information_;
  Eigen::VectorXd gradient_;
  Eigen::VectorXd eliminated_diagonal_;
  double cost_ = 0;
  std::vector<int> piece_of_;  // For each column, the one at which its piece begins.
  std::vector<Piece> pieces_;
};

}  // namespace

Eigen::Vector3d EliminatedLandmark::Step(const Eigen::VectorXd& reduced_step) const {
  Eigen::Vector3d sum = gradient;
  for (const Coupling& coupling : couplings) {
    const Eigen::Index size =
        std::min<Eigen::Index>(kPadded, reduced_step.size() - coupling.column);
    for (Eigen::Index i = 0; i < size; ++i) {
      sum += reduced_step[coupling.column + i] * coupling.information.row(i);
    }
  }
  return -inverse * sum;
}

ReducedSystem Reduce(const Problem& problem, double damping, int threads) {
  const int size = TangentSize(problem.reduced_keys());
  const size_t clusters = problem.clusters().size();
  ReducedSystem system{Eigen::MatrixXd::Zero(size, size), Eigen::VectorXd::Zero(size),
                       Eigen::VectorXd::Zero(size), std::vector<EliminatedLandmark>(clusters)};

  std::vector<Accumulator> parts(kParts, Accumulator(problem));
  const int workers = std::min(threads, kParts);
  const auto work = [&](int first_part) {
    for (int part = first_part; part < kParts; part += workers) {
      for (size_t i = part; i < clusters; i += kParts) {
        system.landmarks[i] = parts[part].AddCluster(problem.clusters()[i], damping);
      }
    }
  };
  std::vector<std::future<void>> helpers;
  for (int i = 1; i < workers; ++i) helpers.push_back(std::async(std::launch::async, work, i));
  work(0);
  for (const Problem::Term& term : problem.dense_terms()) parts.front().AddDense(term);
  for (std::future<void>& helper : helpers) helper.get();

  for (const Accumulator& part : parts) part.AddTo(system);
  system.information = Eigen::MatrixXd(system.information.selfadjointView<Eigen::Upper>());
  return system;
}

}  // namespace otolith::estimator
