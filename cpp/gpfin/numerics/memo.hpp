#pragma once

#include <list>
#include <map>
#include <memory>
#include <mutex>

namespace gpfin {

/// Values that are costly to make, shared between threads. The least recently used go first.
template <class Key, class Value>
class Memo {
 public:
  explicit Memo(std::size_t capacity) : capacity_(capacity) {}

  /// `make()` must give the same value whenever the key is the same.
  template <class Make>
  std::shared_ptr<const Value> get(const Key& key, Make make) {
    std::shared_ptr<Slot> slot;
    {
      const std::lock_guard lock(mutex_);
      if (const auto found = places_.find(key); found != places_.end()) {
        recent_.splice(recent_.begin(), recent_, found->second);
      } else {
        recent_.emplace_front(key, std::make_shared<Slot>());
        places_.emplace(key, recent_.begin());
      }
      slot = recent_.front().second;
      if (recent_.size() > capacity_) {
        places_.erase(recent_.back().first);
        recent_.pop_back();
      }
    }
    // A thread that wants what another is making waits for it.
    const std::lock_guard lock(slot->mutex);
    if (!slot->value) slot->value = std::make_shared<const Value>(make());
    return slot->value;
  }

 private:
  struct Slot {
    std::mutex mutex;
    std::shared_ptr<const Value> value;
  };
  using Entries = std::list<std::pair<Key, std::shared_ptr<Slot>>>;

  std::size_t capacity_;
  std::mutex mutex_;
  Entries recent_;
  std::map<Key, typename Entries::iterator> places_;
};

}  // namespace gpfin
