#include "sampler/proposal.hpp"

#include <algorithm>
#include <cmath>

#include "base/normal_kernels.hpp"

namespace scbd {
namespace {

constexpr size_t kMovesAtOnce = kTileSize;

// The words of one move. Its normals follow, and then the uniforms of its chi-square.
enum Word : size_t { kChoices, kDecision, kNormals };

// The kind of move and the component need only half a word each.
double upper_uniform(uint64_t word) { return (static_cast<uint32_t>(word >> 32) + 0.5) * 0x1p-32; }
double lower_uniform(uint64_t word) { return (static_cast<uint32_t>(word) + 0.5) * 0x1p-32; }

// A step shaped by one component, chosen by its share of the density here, so that it follows a
// curved ridge. Returns the log ratio of that component's shares, there and here.
double walk_locally(const Proposal& proposal, Mixture& mixture, double choice,
                    std::span<const double> normals, std::span<double> position) {
  mixture.log_density(position);
  const Vector& shares = mixture.shares();
  size_t chosen = 0;
  for (; chosen + 1 < shares.size() && choice > shares[chosen]; ++chosen) choice -= shares[chosen];
  const double share_here = shares[chosen];
  add_lower_product(proposal.mixture[chosen].scale, normals, proposal.step, position);
  mixture.log_density(position);
  return std::log(shares[chosen] / share_here);
}

}  // namespace

Proposer::Proposer(const Proposal& proposal, const Stream& stream)
    : proposal_(&proposal),
      mixture_(proposal.mixture),
      stream_(stream),
      dimension_(proposal.spread.centre.size()),
      words_per_move_(kNormals + dimension_ + degrees_of_freedom(dimension_) / 2),
      words_(kMovesAtOnce * words_per_move_),
      normals_(kMovesAtOnce * dimension_),
      jumps_(normals_.size()),
      tile_(dimension_),
      known_current_(dimension_, std::nan("")),
      known_proposed_(known_current_) {}

void Proposer::draw_noise(uint64_t first) {
  stream_.fill(first * words_per_move_, words_);
  for (size_t move = 0; move < kMovesAtOnce; ++move) {
    for (size_t j = 0; j < dimension_; ++j) {
      normals_[move * dimension_ + j] = to_uniform(words_[move * words_per_move_ + kNormals + j]);
    }
  }
  normal_quantiles(normals_.data(), normals_.size());
  if (proposal_->independence_share > 0) prepare_jumps();
  first_ = first;
  drawn_ = kMovesAtOnce;
}

// A jump does not depend on where the chain is, so many are made side by side.
void Proposer::prepare_jumps() {
  Across chi_squares{};
  for (size_t p = 0; p < kTileSize; ++p) {
    double product = 1;
    for (const uint64_t word : words_of(p).subspan(kNormals + dimension_)) {
      product *= to_uniform(word);
    }
    chi_squares[p] = -2 * std::log(product);
  }
  for (size_t p = 0; p < kTileSize; ++p) {
    const auto jump = std::span(jumps_).subspan(p * dimension_, dimension_);
    mixture_.draw({lower_uniform(words_of(p)[kChoices]), chi_squares[p],
                   std::span(normals_).subspan(p * dimension_, dimension_)},
                  jump);
    for (size_t j = 0; j < dimension_; ++j) tile_[j][p] = jump[j];
  }
  jump_densities_ = mixture_.log_densities(tile_);
}

double Proposer::log_density_of_current(std::span<const double> current) {
  if (!std::ranges::equal(current, known_current_)) {
    current_density_ = std::ranges::equal(current, known_proposed_) ? proposed_density_
                                                                    : mixture_.log_density(current);
    std::ranges::copy(current, known_current_.begin());
  }
  return current_density_;
}

Move Proposer::propose(uint64_t iteration, std::span<const double> current,
                       std::span<double> proposed) {
  if (iteration < first_ || iteration >= first_ + drawn_) {
    draw_noise(iteration);
  }
  const size_t slot = iteration - first_;
  const auto words = words_of(slot);
  const auto normals = std::span(normals_).subspan(slot * dimension_, dimension_);
  Move move{.independent = upper_uniform(words[kChoices]) < proposal_->independence_share,
            .uniform = to_uniform(words[kDecision])};
  if (!move.independent) {
    std::ranges::copy(current, proposed.begin());
    if (proposal_->mixture.size() > 1) {
      move.log_ratio =
          walk_locally(*proposal_, mixture_, lower_uniform(words[kChoices]), normals, proposed);
    } else {
      add_lower_product(proposal_->spread.scale, normals, proposal_->step, proposed);
    }
    return move;
  }

  const double current_density = log_density_of_current(current);
  for (size_t j = 0; j < dimension_; ++j) {
    known_proposed_[j] = proposed[j] = jumps_[slot * dimension_ + j];
  }
  proposed_density_ = jump_densities_[slot];
  move.log_ratio = current_density - proposed_density_;
  return move;
}

}  // namespace scbd
