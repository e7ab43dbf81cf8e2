// SPDX-License-Identifier: GPL-2.0
// vm: none
//
// Containers, from a fake cgroup tree and fake files of the runtimes to rules, tables and metrics.
#include <poll.h>
#include <prometheus/metric_family.h>
#include <prometheus/text_serializer.h>
#include <pwd.h>
#include <sys/stat.h>

#include "base/text.h"
#include "cgroups/container_layout.h"
#include "cli/json.h"
#include "containers/pod_file.h"
#include "containers/state_file.h"
#include "daemon/labels.h"
#include "daemon/ledger.h"
#include "daemon/metrics.h"
#include "daemon/pod_watch.h"
#include "pods/pod_store.h"
#include "selftests/tools/lib/fakes.h"
#include "views/overview.h"

namespace autosize::daemon {
namespace {

const std::string limits = "send_budget = '64M'\ntotal_send_budget = '1G'\n";
const std::string burstable = "/kubepods.slice/kubepods-burstable.slice/kubepods-burstable-pod";

std::string id_of(int number) {
    return fmt::format("{:064x}", number);
}

std::string docker_cgroup(int number) {
    return "/system.slice/docker-" + id_of(number) + ".scope";
}

struct Containers : FakeHost {
    Containers() { configure(limits); }

    void configure(const std::string& lines) {
        config = load_config(files.write("/config.toml", "[containers]\n" + lines), cgroups, {});
    }
    std::string refusal(const std::string& lines) {
        return complaint([&] { configure(lines); });
    }

    // Labels and annotations are the members of a JSON object.
    std::string start_docker(int number, const std::string& name, const std::string& labels = "") {
        files.write("/var/lib/docker/containers/" + id_of(number) + "/config.v2.json",
                    R"({"Config":{"Env":["a"],"Labels":{)" + labels + R"(}},"Name":"/)" + name +
                        R"("})");
        scratch.make({docker_cgroup(number)});
        return docker_cgroup(number);
    }
    std::string start_in_pod(int pod, int number, const std::string& name_space,
                             const std::string& annotations) {
        files.write("/run/containerd/io.containerd.runtime.v2.task/k8s.io/" + id_of(number) +
                        "/config.json",
                    fmt::format(R"({{"annotations":{{"io.kubernetes.cri.sandbox-name":"web-{}",)"
                                R"("io.kubernetes.cri.sandbox-namespace":"{}",{}}}}})",
                                pod, name_space, annotations));
        auto path =
            fmt::format("{}{}.slice/cri-containerd-{}.scope", burstable, pod, id_of(number));
        scratch.make({path});
        return path;
    }
    std::string start_pod(int pod, const std::string& name_space, const std::string& more = "") {
        return start_in_pod(pod, pod, name_space,
                            R"("io.kubernetes.cri.container-type":"sandbox")" + more);
    }

    void await_news() {
        pollfd news{roster.descriptor(), POLLIN, 0};
        ASSERT_EQ(::poll(&news, 1, 60000), 1);
        ledger.value().reconsider(roster.take_news());
    }
    void start() {
        ledger.emplace(config, cgroups, kernel.rules(), CgroupTree::Visitor(), &roster);
    }
    void apply() {
        const auto plan = ledger.value().take_plan();
        ledger.value().record(carry_out(plan, kernel));
    }
    void settle() {
        start();
        while (roster.awaits_news() && !HasFatalFailure())
            await_news();
        apply();
    }

    Rule& rule_of(const std::string& path) { return kernel.in_force.at(cgroups.resolve(path).id); }
    std::string label_refusal(const std::string& key, const std::string& value) const {
        return complaint([&] { apply_labels(config, {{"tcp-autosize/" + key, value}}); });
    }
    std::string metrics(NamespaceSums* sums = nullptr) {
        return prometheus::TextSerializer().Serialize(
            collect_metrics(kernel, {}, roster.containers(), sums));
    }

    Scratch files;
    Config config;
    Roster roster{cgroups, files.root()};
    std::optional<Ledger> ledger;
};

TEST(Layout, TellsContainersFromTheirLookalikes) {
    const auto id = id_of(1);
    const std::string user = "/user.slice/user-1000.slice/user@1000.service";
    for (const auto& path :
         {docker_cgroup(1), "/docker/" + id, "/machine.slice/libpod-" + id + ".scope",
          "/machine.slice/machine-libpod_pod_a.slice/libpod-" + id + ".scope",
          "/system.slice/web.service/libpod-payload-" + id, "/libpod_parent/libpod-" + id,
          "/system.slice/system-web.slice/web@1.service/libpod-payload-" + id,
          "/kubelet/kubepods/burstable/pod" + id,
          "/kubelet.slice/kubelet-kubepods.slice/kubelet-kubepods-pod" + id + ".slice",
          "/default/" + id, "/kubepods/pod" + id, burstable + id + ".slice",
          fmt::format("{}/user.slice/libpod-{}.scope", user, id)}) {
        EXPECT_EQ(container_cgroup(path + docker_cgroup(2)), path);
        EXPECT_EQ(container_id(path), id);
    }
    for (const auto& path : std::vector<std::string>{
             "/system.slice/docker.service", "/system.slice/docker-backup.scope",
             "/machine.slice/libpod-conmon-" + id + ".scope", "/libpod_parent/conmon",
             "/kubepods.slice/kubepods-burstable.slice", "/kubepods/burstable",
             "/machine.slice/machine-vm.scope" + docker_cgroup(1), user + burstable + "1.slice"})
        EXPECT_EQ(container_cgroup(path), std::nullopt) << path;
}

TEST_F(Containers, TheTableIsCheckedLikeARule) {
    EXPECT_THAT(refusal("total_send_budget = 'lots'"),
                HasSubstr("config.toml:2: total_send_budget: 'lots' is not a size"));
    EXPECT_THAT(refusal("cgroup = 'a'"), HasSubstr("[containers] has no such key"));
    EXPECT_THAT(refusal("runtimes = ['lxc']"), HasSubstr("choose kubernetes, docker"));
    EXPECT_THAT(refusal("runtimes = []"), HasSubstr("covers nothing"));
    EXPECT_THAT(refusal("cgroups = '/a/**'"), HasSubstr("'**'"));
    EXPECT_THAT(refusal("cgroups = 'a.scope'"), HasSubstr("path from the root"));
    EXPECT_THAT(refusal("cgroups = '/" + std::string(4000, 'a') + "'"), HasSubstr("too long"));
    configure(R"(runtimes = []
                 Cgroups = ['/a\x2db/[^c]*', 'lxc/*'])");
    EXPECT_EQ(config.containers.value().shared().patterns, "/a\\\\x2db/[!c]*\n/lxc/*");
    configure("enable = false");
    EXPECT_FALSE(config.containers);
}

TEST_F(Containers, EachGetsARuleAfterTheSharedOneAndARuleOfTheConfigWins) {
    const auto plain = start_docker(1, "plain");
    const auto ruled = start_docker(2, "ruled", R"("tcp-autosize/share":"pq")");
    const std::string pod = "/kubepods.slice/kubepods-pod1.slice";
    scratch.make({"/system.slice/web.service", pod + "/docker-" + id_of(3) + ".scope"});
    configure(limits + "[[rule]]\nshare = 'rr'\ncgroup = '" + ruled + "'");
    settle();
    EXPECT_THAT(kernel.changes,
                ElementsAre("set containers", "set " + pod, "set " + plain, "set " + ruled));
    EXPECT_EQ(kernel.in_force[fleet_id].settings.budget.send, mebibyte * 1024);
    EXPECT_EQ(rule_of(plain).settings.budget.send, mebibyte * 64);
    EXPECT_EQ(rule_of(plain).settings.app_buffers, AppBuffers::ceiling);
    EXPECT_EQ(rule_of(ruled).settings, Settings{.share = Share::rr});

    configure("enable = false");
    settle();
    EXPECT_THAT(kernel.in_force, IsEmpty());
    EXPECT_THAT(roster.containers(), IsEmpty());
}

TEST_F(Containers, OnlyALabelThatTurnsAPolicyOffLeavesTheTotals) {
    const auto labelled = start_docker(1, "labelled", R"("tcp-autosize/enable":"false")");
    const auto ruled = start_docker(2, "ruled");
    const auto enabled = start_docker(3, "enabled");
    configure(limits + "allow_off = true\n[[rule]]\nsend_policy = 'off'\ncgroup = '" + ruled + "'");
    cli::enable_rule(kernel, cgroups.resolve(enabled), {.policy = {"off", "off"}});
    settle();
    EXPECT_EQ(rule_of(labelled).settings.policy.send, "off");
    EXPECT_FALSE(rule_of(labelled).settings.stay_in_fleet);
    EXPECT_TRUE(rule_of(ruled).settings.stay_in_fleet);
    EXPECT_TRUE(rule_of(enabled).settings.stay_in_fleet);
    start();
    EXPECT_THAT(ledger.value().take_plan().steps, IsEmpty());

    // An older daemon left its rule so.
    rule_of(ruled).settings.stay_in_fleet = false;
    start();
    EXPECT_THAT(describe(ledger.value().take_plan().steps.at(0)),
                testing::EndsWith("): within the totals of containers"));
    cli::enable_rule(kernel, cgroups.resolve(enabled), {});
    EXPECT_FALSE(rule_of(enabled).settings.stay_in_fleet);
}

TEST_F(Containers, TheTablesWindowScaleCoversTheFirstHandshake) {
    const auto path = start_docker(1, "web");
    configure("window_scale = 'kernel'");
    settle();
    EXPECT_EQ(kernel.in_force[fleet_id].settings.window_scale, WindowScale::kernel);
    EXPECT_EQ(rule_of(path).settings.window_scale, WindowScale::kernel);
}

TEST_F(Containers, TheTablesLoopbackCoversEachContainer) {
    const auto path = start_docker(1, "web");
    configure("loopback = true");
    settle();
    EXPECT_TRUE(kernel.in_force[fleet_id].settings.loopback);
    EXPECT_TRUE(rule_of(path).settings.loopback);
}

TEST_F(Containers, LabelsMayAskForLess) {
    const auto settings = apply_labels(config, {{"tcp-autosize/send-budget", " 16Mi"},
                                                {"TCP-Autosize.Recv_Policy", "SOBAS"},
                                                {"tcp-autosize/recv-budget", "64T"},
                                                {"tcp-autosize/enable", "true"}});
    EXPECT_EQ(settings.budget.send, mebibyte * 16);
    EXPECT_EQ(settings.policy.recv, "sobas");
    EXPECT_TRUE(settings.at_most) << "nothing else keeps 64T within the derived budget";
    EXPECT_EQ(apply_labels(config, {{"tcp-autosize/send-budget", "0"}}).budget.send, mebibyte * 64);
}

TEST_F(Containers, LabelsNeverGetMore) {
    EXPECT_THAT(label_refusal("send-budget", "65M"), HasSubstr("more than the 64M"));
    EXPECT_THAT(label_refusal("max-buf", "1G"), HasSubstr("more than"));
    EXPECT_THAT(label_refusal("enable", "false"), HasSubstr("allow_off"));
    EXPECT_THAT(label_refusal("recv-policy", "off"), HasSubstr("allow_off"));
    EXPECT_THAT(label_refusal("send-policy", "custom"), HasSubstr("not a send policy"));
    for (const char* key : {"observe", "app-buffers", "send-hook", "window-scale", ""})
        EXPECT_THAT(label_refusal(key, "true"), HasSubstr("no such label"));
    EXPECT_LT(label_refusal(std::string(200, 'k'), std::string(200, 'v')).size(), 200);

    configure("send_policy = 'off'");
    EXPECT_THAT(label_refusal("send-policy", "auto"), HasSubstr("turned the send policy off"));
    for (const auto& lines : {std::string(), limits + "allow_off = true"}) {
        configure(lines);
        EXPECT_EQ(apply_labels(config,
                               {{"tcp-autosize/enable", "no"}, {"tcp-autosize/send-policy", "psc"}})
                      .policy.send,
                  "off");
    }
    configure("labels = false");
    EXPECT_EQ(apply_labels(config, {{"tcp-autosize/share", "rr"}}).share, Share::maxmin);
}

TEST_F(Containers, ABadLabelIsReportedOnceAndCostsTheOthers) {
    const auto path =
        start_docker(1, "web", R"("tcp-autosize/send-budget":"1M","tcp-autosize/share":"\u001b")");
    settle();
    EXPECT_EQ(rule_of(path).settings, config.containers.value().each);
    EXPECT_THAT(roster.take_complaints(),
                ElementsAre(AllOf(HasSubstr("web (docker)"), HasSubstr("share=\\x1b"))));
    settle();
    EXPECT_THAT(roster.take_complaints(), IsEmpty());

    start_docker(2, "torn", "\"");
    settle();
    EXPECT_THAT(roster.take_complaints(), ElementsAre(HasSubstr("cannot be read")));
}

TEST_F(Containers, UntilLabelsAreReadARuleStaysOnlyIfTheyCouldHaveGivenIt) {
    const auto small = start_docker(1, "small", R"("tcp-autosize/send-budget":"1M")");
    const auto plain = start_docker(2, "plain");
    settle();
    configure("send_budget = '32M'");
    Roster restarted(cgroups, files.root());
    carry_out(Ledger(config, cgroups, kernel.rules(), {}, &restarted).take_plan(), kernel);
    EXPECT_EQ(rule_of(small).settings.budget.send, mebibyte);
    EXPECT_EQ(rule_of(plain).settings.budget.send, mebibyte * 32);
}

TEST_F(Containers, APodIsKnownOnceItsSandboxComes) {
    const auto pod = burstable + "1.slice";
    scratch.make({pod});
    std::vector<std::string> watched;
    cgroups.match(std::array{config.containers.value().pattern(cgroups)},
                  [&](const std::string& path) { watched.push_back(path); });
    EXPECT_THAT(watched, testing::Contains(pod));
    settle();
    EXPECT_EQ(rule_of(pod).settings.budget.send, mebibyte * 64);

    ledger.value().look_at(start_pod(1, "shop", R"(,"tcp-autosize/send-budget":"2Mi")"));
    await_news();
    apply();
    EXPECT_EQ(rule_of(pod).settings.budget.send, mebibyte * 2);

    const auto member = start_in_pod(1, 2, "shop", R"("io.kubernetes.cri.container-name":"app")");
    ContainerNames names(cgroups, files.root());
    EXPECT_EQ(names.of(member).value().title(), "shop/web-1/app (kubernetes)");
    EXPECT_EQ(names.resolve("shop/web-1").path, pod);
}

// What the API server says of a pod.
std::string metadata(const std::string& uid, const std::string& annotations) {
    return fmt::format(
        R"({{"metadata":{{"uid":"{}","name":"web","namespace":"shop","annotations":{{{}}}}}}})",
        uid, annotations);
}

std::string event(const char* type, const std::string& pod) {
    return fmt::format(R"({{"type":"{}","object":{}}})", type, pod);
}

TEST_F(Containers, APodIsKnownOnceTheApiServerTellsOfIt) {
    const auto pod = burstable + "1_2.slice";
    scratch.make({pod + "/crio-" + id_of(1) + ".scope"});
    files.make({pod_directory});
    PodWatch watch(files.root());
    settle();
    EXPECT_EQ(rule_of(pod).settings.budget.send, mebibyte * 64);
    EXPECT_THAT(roster.take_complaints(), IsEmpty());
    EXPECT_FALSE(watch.has_news());

    const pods::PodStore store(files.root() + pod_directory);
    const auto added = metadata("1-2", R"("tcp-autosize/send-budget":"2Mi","password":"x")");
    store.take_event(event("ADDED", added));
    ASSERT_TRUE(watch.has_news());
    roster.ask_again_of_pods();
    await_news();
    apply();
    EXPECT_EQ(rule_of(pod).settings.budget.send, mebibyte * 2);
    EXPECT_EQ(roster.title_of(rule_of(pod).cgroup.id), "shop/web (kubernetes)");
    EXPECT_THAT(read_text(files.root() + pod_directory + "/1-2.v1.json"),
                Not(HasSubstr("password")));
    store.take_event(event("MODIFIED", added));
    EXPECT_FALSE(watch.has_news());
}

TEST_F(Containers, OnlyListedPodsKeepAFileAndNoneCanWriteAnothers) {
    files.make({pod_directory});
    const auto directory = files.root() + pod_directory;
    const pods::PodStore store(directory);
    const auto names = [&] { return list_directory(directory, Entries::all).value(); };
    const auto mirror = [](const std::string& hash) {
        return metadata("9-9", R"("tcp-autosize/share":"rr","kubernetes.io/config.mirror":")" +
                                   hash + '"');
    };
    store.take_event(event("ADDED", metadata("1-1", "")));
    const auto items = join({metadata("2-2", ""), mirror("abc"), mirror("3-3"), mirror("../4")});
    EXPECT_EQ(store.take_list(R"({"metadata":{"resourceVersion":"7"},"items":[)" + items + "]}"),
              "7");
    EXPECT_THAT(names(), ElementsAre("2-2.v1.json", "abc.v1.json"));
    EXPECT_THAT(read_text(directory + "/abc.v1.json"), Not(HasSubstr("share")));

    EXPECT_ANY_THROW(store.take_list("<html>"));
    store.take_event(event("ERROR", R"({"code":410})"));
    store.take_event(event("DELETED", mirror("abc")));
    EXPECT_THAT(names(), ElementsAre("2-2.v1.json"));
    store.take_list(R"({"metadata":{"resourceVersion":"8"},"items":null})");
    EXPECT_THAT(names(), IsEmpty());
}

TEST_F(Containers, APodWhoseFilesCannotBeReadIsReportedOnce) {
    scratch.make({burstable + "1.slice", burstable + "2.slice/crio-" + id_of(1) + ".scope"});
    settle();
    EXPECT_THAT(roster.take_complaints(), ElementsAre(testing::StartsWith("2 (kubernetes) gets")));
    settle();
    EXPECT_THAT(roster.take_complaints(), IsEmpty());
}

TEST_F(Containers, DockersFilesAreFoundWhereverTheyLie) {
    const auto start_in = [&](int number, const std::string& directory) {
        files.write("/run/containerd/io.containerd.runtime.v2.task/moby-1000.1000/" +
                        id_of(number) + "/config.json",
                    fmt::format(R"({{"mounts":[{{"source":"{}/containers/{}/hostname"}}]}})",
                                directory, id_of(number)));
        scratch.make({docker_cgroup(number)});
    };
    start_in(1, "/data/1000.1000");
    files.write("/data/1000.1000/containers/" + id_of(1) + "/config.v2.json", R"({"Name":"/web"})");
    start_in(2, "/home/closed");
    settle();
    EXPECT_EQ(roster.title_of(rule_of(docker_cgroup(1)).cgroup.id), "web (docker)");
    EXPECT_THAT(roster.take_complaints(),
                ElementsAre(AllOf(HasSubstr("(docker)"), HasSubstr("cannot be read"))));
}

TEST_F(Containers, AConfigMayHaveAsManyPathsAsInTheLastRelease) {
    std::vector<std::string> paths;
    while (paths.size() < 44)
        paths.push_back(fmt::format("'/{}'", paths.size()));
    configure("cgroups = [" + join(paths) + "]");
    EXPECT_EQ(config.containers.value().globs().size(), TCP_AUTOSIZE_PATTERNS_MAX);
    EXPECT_THAT(refusal("cgroups = ['/more', " + join(paths) + "]"), HasSubstr("too many"));
}

TEST_F(Containers, AUserGetsOnlySoManyRulesAndOnlyTheirOwnNames) {
    const auto path = [](int number) {
        return fmt::format(
            "/user.slice/user-{0}.slice/user@{0}.service/user.slice/libpod-{1}.scope", ::getuid(),
            id_of(number));
    };
    const auto store =
        std::string(::getpwuid(::getuid())->pw_dir) + "/.local/share/containers/storage/";
    files.write(store + "vfs-containers/" + id_of(1) + "/userdata/config.json", "{}");
    files.write(store + "vfs-containers/containers.json",
                R"([{"id":"x","names":["other"]},{"id":")" + id_of(1) + R"(","names":["mine"]}])");
    start_docker(2, "roots");
    for (int number = 1; number <= 110; ++number)
        scratch.make({path(number)});
    settle();
    EXPECT_EQ(kernel.in_force.size(), most_containers_of_a_user + 2);
    EXPECT_THAT(roster.take_complaints(),
                ElementsAre(HasSubstr("more than 100 containers"), HasSubstr("cannot be read")));
    EXPECT_EQ(roster.containers().at(rule_of(path(1)).cgroup.id).name, "mine");
    EXPECT_EQ(roster.containers().at(rule_of(path(2)).cgroup.id).name, "");
}

TEST_F(Containers, OnlyAPlainFileOfItsOwnerIsRead) {
    const auto read = [&](const std::string& below, unsigned owner = ::getuid()) {
        return read_state_file(files.root(), below, Bytes{4}, owner);
    };
    files.write("/real/file", "text");
    files.write("/real/large", "texts");
    std::filesystem::create_symlink("file", files.root() + "/real/link");
    std::filesystem::create_symlink("real", files.root() + "/linked");
    ASSERT_EQ(::mkfifo((files.root() + "/real/fifo").c_str(), 0600), 0);
    EXPECT_EQ(read("real/file"), "text");
    EXPECT_EQ(read("real/file", ::getuid() + 1), std::nullopt);
    for (const char* name :
         {"real/large", "real/link", "linked/file", "real/fifo", "real", "real/../real/file"})
        EXPECT_EQ(read(name), std::nullopt) << name;
}

TEST_F(Containers, WhatIsKeptOfAFileIsBounded) {
    auto labels = R"("deep":)" + std::string(500000, '[') + std::string(500000, ']');
    for (int number = 0; number < 1000; ++number)
        labels += fmt::format(R"(,"tcp-autosize/{}":"{}")", number, std::string(1000, 'v'));
    RuntimeState state(cgroups, files.root());
    const auto description = state.describe(start_docker(1, std::string(1000, 'n'), labels));
    EXPECT_EQ(description.container.name.size(), longest_label);
    ASSERT_EQ(description.labels.size(), most_labels);
    EXPECT_EQ(description.labels.begin()->second.size(), longest_label);
    EXPECT_FALSE(state.describe(start_docker(2, "torn", "\"")).found());
}

TEST_F(Containers, NamesStayText) {
    start_docker(1, R"(a\u001b[2J\n\"} 1)");
    settle();
    ContainerNames names(cgroups, files.root());
    const auto status = cli::take_status(kernel, &names);
    for (const auto& text :
         {render_status(status, {}), render_overview(status, {}), to_json(status), metrics()})
        EXPECT_THAT(text, AllOf(HasSubstr("[2J"), Not(HasSubstr("\x1b")), Not(HasSubstr("J\n"))));
    EXPECT_THAT(metrics(), HasSubstr(R"(container="a\\x1b[2J\\x0a\"} 1",direction="send"})"));
}

TEST_F(Containers, StatusOf500FitsAScreenAndTakesACgroup) {
    for (int pod = 0; pod < 500; ++pod)
        start_pod(pod, "shop");
    start();
    for (const auto& step : ledger.value().take_plan().steps)
        kernel.in_force[step.cgroup.id] = {step.cgroup, step.settings, daemon_owner, true};
    rule_of(burstable + "77.slice").pool.recv = {.budget = mebibyte, .sockets = 3, .limited = 2};
    rule_of(burstable + "99.slice").pool.send = {.budget = mebibyte, .charged = mebibyte / 2};
    ContainerNames names(cgroups, files.root());
    const auto text = render_overview(cli::take_status(kernel, &names), {.width = 80});
    const auto lines = split(text, '\n');
    EXPECT_LE(std::ranges::count(text, '\n'), 23);
    EXPECT_THAT(lines.at(3), testing::StartsWith("containers, in all"));
    EXPECT_THAT(lines.at(4), AllOf(testing::StartsWith("shop/web-77 "), testing::EndsWith(" 2")));
    EXPECT_THAT(lines.at(5), testing::StartsWith("shop/web-99 "));
    EXPECT_THAT(text, HasSubstr("Not shown: 485 more rules"));

    for (const auto& name : {std::string("shop/web-7"), start_pod(7, "shop")}) {
        const auto narrowed = cli::take_status(kernel, &names, names.resolve(name));
        ASSERT_EQ(narrowed.rules.size(), 1);
        EXPECT_THAT(render_status(narrowed, {}), HasSubstr("shop/web-7 (kubernetes): 0"));
    }
}

TEST_F(Containers, MetricsSumByNamespaceAndTheirCountersNeverFall) {
    for (const int pod : {1, 2, 3})
        start_pod(pod, pod == 3 ? "lab" : "shop");
    start_docker(4, "web");
    settle();
    for (const char* pod : {"1.slice", "2.slice"}) {
        auto& rule = rule_of(burstable + pod);
        rule.pool.send = {.queued{100}, .limited = 1, .limited_by = RuleLink{rule.cgroup.id}};
        rule.interventions.withdrawn_drops = 5;
    }
    EXPECT_THAT(metrics(), HasSubstr(R"(namespace="shop",pod="web-1",direction="send"} 100)"));

    NamespaceSums sums;
    const std::string shop = R"({rule="namespace:shop",runtime="kubernetes",namespace="shop")";
    EXPECT_THAT(metrics(&sums),
                AllOf(HasSubstr("queued_bytes" + shop + R"(,direction="send"} 200)"),
                      HasSubstr(shop + R"(,direction="send",limited_by="namespace:shop"} 2)"),
                      HasSubstr("namespace:lab"), HasSubstr("runtime:docker"),
                      HasSubstr(R"({rule="containers")"), Not(HasSubstr(".slice"))));
    kernel.in_force.erase(rule_of(burstable + "1.slice").cgroup.id);
    ++rule_of(burstable + "2.slice").interventions.withdrawn_drops;
    EXPECT_THAT(metrics(&sums), HasSubstr("drops_total" + shop + "} 11"));
}

} // namespace
} // namespace autosize::daemon
