#pragma once

#include <atomic>
#include <list>
#include <map>
#include <memory>
#include <mutex>
#include <vector>

namespace gpfin {

/// Values that are costly to make, shared between threads. The least recently used go first.
/// A value says how large it is with `bytes()`.
template <class Key, class Value>
class Memo {
 public:
  using Pointer = std::shared_ptr<const Value>;

  Memo(std::size_t most_values, std::size_t most_bytes)
      : most_values_(most_values), most_bytes_(most_bytes) {}

  /// `make()` must give a pointer to the same value whenever the key is the same.
  template <class Make>
  Pointer get(const Key& key, Make make) {
    const std::shared_ptr<Slot> slot = slot_for(key);
    // A thread that wants what another is making waits for it.
    const std::lock_guard making(slot->mutex);
    if (slot->value) return slot->value;
    slot->value = make();
    const std::lock_guard lock(mutex_);
    if (slot->listed) bytes_ += slot->bytes = slot->value->bytes();
    return slot->value;
  }

 private:
  struct Slot {
    std::mutex mutex;
    Pointer value;
    std::size_t bytes = 0;  ///< This and the next are guarded by the memo's own mutex.
    bool listed = true;
  };
  using Entries = std::list<std::pair<Key, std::shared_ptr<Slot>>>;

  std::shared_ptr<Slot> slot_for(const Key& key) {
    const std::lock_guard lock(mutex_);
    if (const auto found = places_.find(key); found != places_.end()) {
      recent_.splice(recent_.begin(), recent_, found->second);
    } else {
      recent_.emplace_front(key, std::make_shared<Slot>());
      places_.emplace(key, recent_.begin());
    }
    const std::shared_ptr<Slot> slot = recent_.front().second;
    while (recent_.size() > most_values_ || bytes_ > most_bytes_) {
      bytes_ -= recent_.back().second->bytes;
      recent_.back().second->listed = false;
      places_.erase(recent_.back().first);
      recent_.pop_back();
    }
    return slot;
  }

  std::size_t most_values_, most_bytes_, bytes_ = 0;
  std::mutex mutex_;
  Entries recent_;
  std::map<Key, typename Entries::iterator> places_;
};

/// The same for small values that are all kept, in numbered places. Reading one writes nothing, so
/// threads do not slow each other however often they read.
template <class Value>
class Shelf {
 public:
  explicit Shelf(std::size_t places) : places_(places) {}
  ~Shelf() {
    for (const auto& place : places_) delete place.load();
  }

  bool empty() const { return places_.empty(); }

  /// `make()` gives a `std::unique_ptr`. Two threads may both call it, and one's value is dropped.
  template <class Make>
  const Value& get(std::size_t place, Make make) {
    const Value* found = places_[place].load();
    if (found != nullptr) return *found;
    std::unique_ptr<const Value> made = make();
    return places_[place].compare_exchange_strong(found, made.get()) ? *made.release() : *found;
  }

 private:
  std::vector<std::atomic<const Value*>> places_;
};

}  // namespace gpfin
