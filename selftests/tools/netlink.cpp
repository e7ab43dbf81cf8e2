// SPDX-License-Identifier: GPL-2.0
// vm: --virtual-time
//
// The netlink family: rejections, permissions, what a container sees, and events.
#include <sched.h>
#include <sys/wait.h>

#include "kernel/monitor.h"
#include "selftests/tools/lib/guest.h"

namespace selftest {
namespace {

using autosize::Client;
using autosize::netlink::Request;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::StartsWith;

constexpr uid_t nobody = 65534;

// "ok", or the errno's name and then the extended ack.
std::string answer(const std::function<void()>& request) {
    try {
        request();
        return "ok";
    } catch (const autosize::Rejection& rejection) {
        return fmt::format("{}: {}", ::strerrorname_np(rejection.code()),
                           rejection.explained() ? rejection.what() : "");
    }
}

auto is_explained(const std::string& error) {
    return testing::MatchesRegex(error + ": .+");
}

// Runs in a child, which may give up what it could never get back.
std::string in_child(const std::function<std::string()>& action) {
    std::array<int, 2> ends{};
    check(::pipe(ends.data()), "make a pipe");
    const Descriptor reader(ends[0], "make a pipe");
    Descriptor writer(ends[1], "make a pipe");
    const pid_t child = check(::fork(), "fork");
    if (child == 0) {
        std::string result;
        try {
            result = action();
        } catch (const std::exception& error) {
            result = std::string("thrown: ") + error.what();
        }
        ::_exit(::write(writer.get(), result.data(), result.size()) < 0);
    }
    writer = Descriptor();
    check(::waitpid(child, nullptr, 0), "waitpid");
    std::string result(4096, '\0');
    result.resize(check(::read(reader.get(), result.data(), result.size()), "read"));
    return result;
}

void become_nobody() {
    check(::setuid(nobody), "setuid");
}

// Root, with every capability, but of a user namespace.
void become_container_root(int more_namespaces = 0) {
    check(::unshare(CLONE_NEWUSER | more_namespaces), "unshare");
    write_file("/proc/self/uid_map", "0 0 1");
}

struct Family : Guest {
    std::string send(tcp_autosize_cmd command, const std::function<void(Request&)>& fill,
                     Request::Kind kind = Request::Kind::change) {
        Request request(family, command, kind);
        fill(request);
        return answer([&] { socket.exchange(request); });
    }

    template <typename Value>
    std::string set(int type, Value value) {
        return send(TCP_AUTOSIZE_CMD_RULE_SET, [&](Request& request) {
            request.number(TCP_AUTOSIZE_A_RULE_CGROUP_ID, id_of(cgroup));
            if constexpr (std::is_integral_v<Value>)
                request.number(type, value);
            else
                request.string(type, value);
        });
    }

    // Each as "kind rule".
    static std::vector<std::string> await(autosize::Monitor& monitor, std::size_t count) {
        std::vector<std::string> seen;
        EXPECT_TRUE(eventually(10s, [&] {
            for (const auto& event : monitor.take())
                seen.push_back(to_string(event.kind) +
                               (event.rule ? " " + event.rule->name() : "") +
                               (event.direction ? " " + to_string(*event.direction) : ""));
            return seen.size() >= count;
        }));
        return seen;
    }

    Cgroup cgroup{"a"};
    autosize::netlink::Socket socket;
    std::uint16_t family = socket.find_family(TCP_AUTOSIZE_GENL_NAME).value().id;
};

TEST_F(Family, EveryBadSettingIsExplainedAndChangesNothing) {
    const Settings before{.share = autosize::Share::pq};
    enable(cgroup, before);
    using Size = std::uint64_t;
    const auto invalid = is_explained("E(INVAL|RANGE)");
    EXPECT_THAT(set(TCP_AUTOSIZE_A_RULE_SEND_POLICY, "drs"), HasSubstr("send policy"));
    EXPECT_THAT(set(TCP_AUTOSIZE_A_RULE_RECV_POLICY, "psc"), HasSubstr("receive policy"));
    EXPECT_THAT(set(TCP_AUTOSIZE_A_RULE_RECV_POLICY, ""), invalid);
    EXPECT_THAT(set(TCP_AUTOSIZE_A_RULE_SEND_POLICY, "sixteen-letters!"), invalid);
    EXPECT_THAT(set(TCP_AUTOSIZE_A_RULE_OWNER, "sixteen-letters!"), invalid);
    EXPECT_THAT(set(TCP_AUTOSIZE_A_RULE_SHARE, 3), invalid);
    EXPECT_THAT(set(TCP_AUTOSIZE_A_RULE_APP_BUFFERS, 3), invalid);
    for (const int type : {TCP_AUTOSIZE_A_RULE_SEND_BUDGET, TCP_AUTOSIZE_A_RULE_RECV_BUDGET})
        for (const Size bad :
             {Size{TCP_AUTOSIZE_BUDGET_MIN - 1}, Size{TCP_AUTOSIZE_BUDGET_MAX + 1}})
            EXPECT_THAT(set(type, bad), HasSubstr("budget"));
    for (const Size bad : {0, TCP_AUTOSIZE_MAX_BUF_MIN - 1, TCP_AUTOSIZE_MAX_BUF_MAX + 1})
        EXPECT_THAT(set(TCP_AUTOSIZE_A_RULE_MAX_BUF, bad), HasSubstr("max_buf"));
    EXPECT_THAT(set(TCP_AUTOSIZE_A_RULE_MAX_BUF, std::uint16_t{1}), invalid);
    EXPECT_THAT(set(TCP_AUTOSIZE_A_RULE_OBSERVE, 1), invalid);
    EXPECT_THAT(set(TCP_AUTOSIZE_A_RULE_CGROUP_PATH, "/a"), invalid);
    EXPECT_THAT(set(999, 1), invalid);
    EXPECT_EQ(rule_of(cgroup).settings, before);
}

TEST_F(Family, EveryBadTargetIsExplained) {
    for (const auto command : {TCP_AUTOSIZE_CMD_RULE_SET, TCP_AUTOSIZE_CMD_RULE_DEL})
        EXPECT_THAT(send(command, [](Request&) {}), is_explained("EINVAL"));
    for (const auto id : {autosize::host_id, CgroupId{1ULL << 40}}) {
        EXPECT_THAT(answer([&] { kernel.set_rule(id, {}, {}); }), is_explained("ENOENT"));
        EXPECT_THAT(answer([&] { kernel.delete_rule(id, {}); }), is_explained("ENOENT"));
    }
    EXPECT_THAT(answer([&] { disable(cgroup); }), is_explained("ENOENT"));
    EXPECT_THAT(answer([&] { kernel.connections(CgroupId{1ULL << 40}); }), is_explained("ENOENT"));
    EXPECT_THAT(send(
                    TCP_AUTOSIZE_CMD_SOCK_GET,
                    [](Request& request) { request.number(TCP_AUTOSIZE_A_SOCK_INODE, 1ULL); },
                    Request::Kind::dump),
                is_explained("EINVAL"));
}

TEST_F(Family, SettingsAtTheirLimitsReadBackAndThoseLeftOutAreDefaults) {
    const Settings extreme{{"los", "off"},
                           autosize::Share::rr,
                           {{TCP_AUTOSIZE_BUDGET_MIN}, {TCP_AUTOSIZE_BUDGET_MAX}},
                           {TCP_AUTOSIZE_MAX_BUF_MAX},
                           autosize::AppBuffers::override,
                           true,
                           autosize::SendHook::packet,
                           autosize::WindowScale::kernel};
    enable(cgroup, kept_in_fleet(extreme));
    EXPECT_EQ(rule_of(cgroup).settings, kept_in_fleet(extreme));
    EXPECT_EQ(set(TCP_AUTOSIZE_A_RULE_OWNER, "fifteen-letters"), "ok");
    EXPECT_EQ(rule_of(cgroup).settings, Settings{});
    EXPECT_EQ(rule_of(cgroup).owner, "fifteen-letters");
}

TEST_F(Family, IfOwnerProtectsTheRulesOfOthers) {
    const auto id = id_of(cgroup);
    kernel.set_rule(id, {}, {"one", true});
    EXPECT_THAT(answer([&] { kernel.set_rule(id, {}, {"two", true}); }), is_explained("EBUSY"));
    enable(cgroup);
    EXPECT_THAT(answer([&] { kernel.delete_rule(id, {"one", true}); }), is_explained("EBUSY"));
    EXPECT_EQ(rule_of(cgroup).owner, "");
}

TEST_F(Family, TheToolsKnowExactlyTheBuiltInPolicies) {
    const auto policies = kernel.policies();
    for (const auto way : autosize::directions) {
        const auto choices = [way](std::span<const autosize::Policy> loaded) -> std::string {
            try {
                require_policy("?", way, loaded);
            } catch (const autosize::BadValue& error) {
                return error.what();
            }
            return "";
        };
        EXPECT_EQ(choices(policies), choices({}));
        for (const std::string name :
             {"auto", "auto-lean", "psc", "los", "drs", "sobas", "max", "off"}) {
            const bool offered = choices({}).find(" " + name) != std::string::npos;
            EXPECT_EQ(set(TCP_AUTOSIZE_A_RULE_SEND_POLICY + static_cast<int>(way), name) == "ok",
                      offered)
                << name;
        }
    }
}

TEST_F(Family, OnlyTheHostsRootMayChangeARule) {
    const Settings before{.max_buf = 1_MiB};
    enable(cgroup, before);
    const auto id = id_of(cgroup);
    const std::vector<std::function<void()>> disguises{become_nobody,
                                                       [] { become_container_root(); },
                                                       [] { become_container_root(CLONE_NEWNET); }};
    for (const auto& disguise : disguises) {
        for (const bool deleting : {false, true})
            EXPECT_THAT(in_child([&] {
                            disguise();
                            return answer([&] {
                                deleting ? Client().delete_rule(id, {})
                                         : Client().set_rule(id, {}, {});
                            });
                        }),
                        StartsWith("EPERM: changing a rule needs CAP_NET_ADMIN"));
    }
    EXPECT_EQ(rule_of(cgroup).settings, before);
}

TEST_F(Family, AContainerSeesNoOneElsesSockets) {
    const Cgroup other("other");
    const auto own = connect_in(cgroup);
    const auto foreign = connect_in(other);
    const auto visible = [](const std::function<void()>& enter) {
        return in_child([&] {
            enter();
            return std::to_string(Client().connections(std::nullopt).size());
        });
    };
    std::optional<Netns::Visit> in_network;
    std::optional<Cgroup::Visit> in_cgroup;

    EXPECT_EQ(visible([] {}), "4");
    EXPECT_EQ(visible(become_nobody), "0");
    EXPECT_EQ(visible([] { become_container_root(); }), "0");
    EXPECT_EQ(visible([] { become_container_root(CLONE_NEWNET); }), "0");
    EXPECT_EQ(visible([&] { in_network.emplace(network.sender()); }), "2");
    EXPECT_EQ(visible([&] {
                  in_network.emplace(network.sender());
                  in_cgroup.emplace(cgroup);
                  become_container_root(CLONE_NEWCGROUP);
              }),
              "1");
}

TEST_F(Family, AContainerSeesOnlyItsOwnRulesByItsOwnPaths) {
    const Cgroup inner("a/inner");
    const Cgroup other("other");
    enable(inner);
    enable(other);
    const Cgroup::Visit visit(cgroup);
    EXPECT_EQ(in_child([] {
                  check(::unshare(CLONE_NEWCGROUP), "unshare");
                  std::string names;
                  for (const auto& rule : Client().rules())
                      names += rule.name() + " ";
                  return names;
              }),
              "host /inner ");
}

TEST_F(Family, ChangesAreAnnounced) {
    autosize::Monitor monitor;
    enable(cgroup);
    disable(cgroup);
    module.enable();
    enable(Cgroup("brief"));
    EXPECT_THAT(await(monitor, 5),
                ElementsAre("rule-changed /a", "rule-deleted /a", "rule-changed host",
                            "rule-changed /brief", "rule-deleted /brief"));
}

TEST_F(Family, AnExhaustedBudgetIsAnnouncedOnce) {
    enable(cgroup, {.budget = {64_KiB, {}}});
    autosize::Monitor monitor;
    const Stream stream(connect_in(cgroup));
    EXPECT_THAT(await(monitor, 1), ElementsAre("budget-exhausted /a send"));
    EXPECT_TRUE(throughout(2s, [&] { return monitor.take().empty(); }));
}

TEST_F(Family, AListenerThatFallsBehindIsToldAndRecovers) {
    const ScopedSysctl usual("net.core.rmem_max", "212992"); // newer kernels have 4 MiB
    autosize::Monitor monitor;
    for (int change = 0; change < 2000; ++change)
        enable(cgroup);
    EXPECT_EQ(await(monitor, 1).back(), "events-lost");
    disable(cgroup);
    EXPECT_THAT(await(monitor, 1), ElementsAre("rule-deleted /a"));
}

TEST_F(Family, AClientOutlivesTheModule) {
    enable(cgroup);
    module.unload();
    module.load();
    EXPECT_EQ(kernel.rules().size(), 1);
    module.unload();
    EXPECT_THROW(kernel.rules(), autosize::ModuleMissing);
}

} // namespace
} // namespace selftest
