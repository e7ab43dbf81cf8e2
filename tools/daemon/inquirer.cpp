// SPDX-License-Identifier: GPL-2.0
#include "daemon/inquirer.h"

#include <array>
#include <condition_variable>
#include <mutex>
#include <thread>

#include <sys/eventfd.h>

#include "base/file.h"
#include "cgroups/container_layout.h"
#include "daemon/log.h"

namespace autosize::daemon {

struct Inquirer::Shared {
    // A home directory that hangs must not cost the system's containers their labels.
    enum Lane { system, users, lanes };
    struct Queue {
        std::map<CgroupId, std::string> questions;
        bool served = false;
    };

    Shared(CgroupTree tree, std::string host) : cgroups(std::move(tree)), root(std::move(host)) {}

    void serve(Queue& queue);
    Description describe(std::optional<RuntimeState>& state, const std::string& path) const;

    const CgroupTree cgroups;
    const std::string root;
    const Descriptor bell{::eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC), "make an eventfd"};

    std::mutex mutex;
    std::condition_variable news;
    std::array<Queue, lanes> queues;
    Descriptions answers;
    bool closed = false;
};

Description Inquirer::Shared::describe(std::optional<RuntimeState>& state,
                                       const std::string& path) const {
    try {
        if (!state)
            state.emplace(cgroups, root);
        return state->describe(path);
    } catch (const std::exception& error) {
        log(Level::warning, fmt::format("cannot read the labels of {}: {}", path, error.what()));
        return {{.runtime = "other", .id = container_id(path)}};
    }
}

void Inquirer::Shared::serve(Queue& queue) {
    // It keeps what it has read only until the queue is empty.
    std::optional<RuntimeState> state;
    std::unique_lock lock(mutex);
    while (!closed) {
        if (queue.questions.empty()) {
            state.reset();
            news.wait(lock);
            continue;
        }
        const auto question = queue.questions.extract(queue.questions.begin());
        lock.unlock();
        auto description = describe(state, question.mapped());
        lock.lock();
        answers[question.key()] = std::move(description);
        ::eventfd_write(bell.get(), 1);
    }
}

Inquirer::Inquirer(const CgroupTree& cgroups, const std::string& root)
    : shared_(std::make_shared<Shared>(cgroups, root)) {}

Inquirer::~Inquirer() {
    const std::lock_guard lock(shared_->mutex);
    shared_->closed = true;
    shared_->news.notify_all();
}

void Inquirer::ask(const Cgroup& cgroup) {
    const std::lock_guard lock(shared_->mutex);
    auto& queue = shared_->queues.at(delegated_user(cgroup.path) ? Shared::users : Shared::system);
    queue.questions[cgroup.id] = cgroup.path;
    if (!std::exchange(queue.served, true))
        std::thread([shared = shared_, &queue] { shared->serve(queue); }).detach();
    shared_->news.notify_all();
}

void Inquirer::cancel(CgroupId cgroup) {
    const std::lock_guard lock(shared_->mutex);
    for (auto& queue : shared_->queues)
        queue.questions.erase(cgroup);
}

int Inquirer::descriptor() const {
    return shared_->bell.get();
}

Descriptions Inquirer::take_answers() {
    const std::lock_guard lock(shared_->mutex);
    eventfd_t rings = 0;
    ::eventfd_read(shared_->bell.get(), &rings);
    return std::exchange(shared_->answers, {});
}

} // namespace autosize::daemon
