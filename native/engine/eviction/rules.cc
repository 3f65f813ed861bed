#include "engine/eviction/rules.h"

#include <cmath>

#include "engine/entries/access.h"

namespace tiercache {
namespace {

// Longer than any real age or interval. As the interval of an entry seen once, it makes such
// entries leave first, in LRU order.
constexpr double kForever = 0x1p40;

double byRecency(const RuleInput& entry) {
  return -entry.age;
}

double byFrequency(const RuleInput& entry) {
  return entry.hits - entry.age / kForever;
}

double byScore(const RuleInput& entry) {
  return entry.score;
}

double arrivalTime(const RuleInput& entry) {
  return entry.score == 0 ? entry.now : entry.score;
}

// LRFU weighs each past access by 2^-halfLives.
double halfLives(const RuleInput& entry) {
  return entry.age / (16 * entry.entries);
}

constexpr auto kRules = [] {
  std::array<Rule, static_cast<size_t>(PolicyKind::kCount)> rules{};
  const auto define = [&](PolicyKind kind, Rule rule) { rules[static_cast<size_t>(kind)] = rule; };
  using enum PolicyKind;

  define(Auto, {.keepsHistory = true});      // auto_policy.h
  define(Adaptive, {.keepsHistory = true});  // Lru and Lfu, in eviction.cc
  define(Lru, {byRecency});
  define(Dlru, {byRecency});
  define(Random, {});
  define(Fifo, {byScore, arrivalTime});
  define(Lfu, {byFrequency});
  define(Mru, {[](const RuleInput& entry) { return entry.age; }});
  define(Size, {[](const RuleInput& entry) { return -entry.bytes - entry.age / kForever; }});
  define(Gds, {byScore,
               [](const RuleInput& entry) { return entry.inflation + entry.cost / entry.bytes; }});
  define(Gdsf, {byScore, [](const RuleInput& entry) {
                  return entry.inflation + (entry.hits + 1) * entry.cost / entry.bytes;
                }});
  define(Lfuda, {byScore, [](const RuleInput& entry) {
                   return entry.inflation + (entry.hits + 1) * entry.cost;
                 }});
  define(Lrfu,
         {[](const RuleInput& entry) { return std::log2(entry.score) - halfLives(entry); },
          [](const RuleInput& entry) { return 1 + entry.score * std::exp2(-halfLives(entry)); }});
  define(LruK,
         {[](const RuleInput& entry) { return -entry.age - std::min(entry.interval, kForever); },
          nullptr, true});
  define(Lirs, {[](const RuleInput& entry) {
                  return std::isinf(entry.interval) ? -kForever - entry.age
                                                    : -std::max(entry.age, entry.interval);
                },
                nullptr, true});
  // Once `hits` saturates, each hit moves the arrival time forward instead, which keeps the ratio
  // of hits to lifetime right.
  define(Hyperbolic, {[](const RuleInput& entry) {
                        const double lifetime = std::max(1.0, entry.now - entry.score);
                        return (entry.hits + 1) / lifetime * entry.cost / entry.bytes;
                      },
                      [](const RuleInput& entry) {
                        const double arrival = arrivalTime(entry);
                        const bool isSaturated = entry.hits >= Access::kMaxCount;
                        return arrival + (isSaturated ? (entry.now - arrival) / entry.hits : 0);
                      }});
  return rules;
}();

}  // namespace

const Rule& ruleOf(PolicyKind kind) {
  return kRules[static_cast<size_t>(kind)];
}

}  // namespace tiercache
