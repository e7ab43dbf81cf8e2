// SPDX-License-Identifier: GPL-2.0
#include "pods/api_server.h"

#include <exception>
#include <memory>

#include <curl/curl.h>

#include "base/file.h"

namespace autosize::pods {
namespace {

constexpr long connect_seconds = 10;
constexpr long watch_seconds = 300;
// A node has about a hundred pods, and each may have 256 KiB of annotations.
constexpr Bytes longest_answer = mebibyte * 64;

using Consumer = std::function<void(std::string& unread)>;

struct Transfer {
    const Consumer& consume;
    std::string unread{};
    std::exception_ptr failure{};
};

// No exception may pass through libcurl.
std::size_t receive(char* data, std::size_t /*one*/, std::size_t length, void* context) {
    auto& transfer = *static_cast<Transfer*>(context);
    try {
        transfer.consume(transfer.unread.append(data, length));
        if (transfer.unread.size() > longest_answer.count)
            throw Error("the API server's answer is longer than {}iB", exact_size(longest_answer));
        return length;
    } catch (...) {
        transfer.failure = std::current_exception();
        return 0;
    }
}

std::string escaped(const std::string& text) {
    const std::unique_ptr<char, decltype(&curl_free)> result(
        curl_easy_escape(nullptr, text.c_str(), 0), curl_free);
    return result ? result.get() : throw std::bad_alloc();
}

void explain(CURL* curl, CURLcode result, const ApiServer& server) {
    long status = 0;
    curl_easy_getinfo(curl, CURLINFO_RESPONSE_CODE, &status);
    if (status == 401)
        throw Error("{} does not accept the token in {}", server.url, server.credentials);
    if (status == 403)
        throw Error("{} forbids listing and watching pods; apply the role in rbac.yaml",
                    server.url);
    if (status != 0 && status != 200)
        throw Error("{} answers with status {}", server.url, status);
    if (result != CURLE_OK)
        throw Error("cannot ask {}: {}", server.url, curl_easy_strerror(result));
}

// Gives what the consumer has left of the answer.
std::string get(const ApiServer& server, const std::string& query, std::string_view kind,
                const Consumer& consume) {
    const auto url = fmt::format("{}/api/v1/pods?fieldSelector={}&{}", server.url,
                                 escaped("spec.nodeName=" + server.node), query);
    const auto accept = fmt::format("Accept: application/json;as={};g=meta.k8s.io;v=v1", kind);
    // The kubelet replaces it before it expires.
    const auto token = read_text(server.credentials + "/token");
    const std::unique_ptr<curl_slist, decltype(&curl_slist_free_all)> headers(
        curl_slist_append(nullptr, accept.c_str()), curl_slist_free_all);
    const std::unique_ptr<CURL, decltype(&curl_easy_cleanup)> owner(curl_easy_init(),
                                                                    curl_easy_cleanup);
    CURL* curl = owner.get();
    if (curl == nullptr || !headers)
        throw std::bad_alloc();

    Transfer transfer{consume};
    curl_easy_setopt(curl, CURLOPT_URL, url.c_str());
    curl_easy_setopt(curl, CURLOPT_HTTPHEADER, headers.get());
    curl_easy_setopt(curl, CURLOPT_HTTPAUTH, CURLAUTH_BEARER);
    curl_easy_setopt(curl, CURLOPT_XOAUTH2_BEARER, token.c_str());
    curl_easy_setopt(curl, CURLOPT_CAINFO, (server.credentials + "/ca.crt").c_str());
    curl_easy_setopt(curl, CURLOPT_CAPATH, nullptr);
    curl_easy_setopt(curl, CURLOPT_FAILONERROR, 1L);
    curl_easy_setopt(curl, CURLOPT_TCP_KEEPALIVE, 1L);
    curl_easy_setopt(curl, CURLOPT_CONNECTTIMEOUT, connect_seconds);
    curl_easy_setopt(curl, CURLOPT_TIMEOUT, watch_seconds + 3 * connect_seconds);
    curl_easy_setopt(curl, CURLOPT_WRITEFUNCTION, receive);
    curl_easy_setopt(curl, CURLOPT_WRITEDATA, &transfer);
    const auto result = curl_easy_perform(curl);
    if (transfer.failure)
        std::rethrow_exception(transfer.failure);
    explain(curl, result, server);
    return transfer.unread;
}

} // namespace

// Version 0 lets the server answer from its cache.
std::string ApiServer::list() const {
    return get(*this, "resourceVersion=0", "PartialObjectMetadataList", [](std::string&) {});
}

void ApiServer::watch(const std::string& version,
                      const std::function<void(std::string_view line)>& hear) const {
    const auto query = fmt::format("watch=true&timeoutSeconds={}&resourceVersion={}", watch_seconds,
                                   escaped(version));
    get(*this, query, "PartialObjectMetadata", [&](std::string& unread) {
        for (auto end = unread.find('\n'); end != std::string::npos; end = unread.find('\n')) {
            hear(std::string_view(unread).substr(0, end));
            unread.erase(0, end + 1);
        }
    });
}

} // namespace autosize::pods
