#include "common/security/access.h"

#include <grpcpp/security/server_credentials.h>
#include <grpcpp/server_context.h>
#include <openssl/crypto.h>
#include <openssl/pem.h>

#include "common/runtime/address.h"
#include "common/runtime/errors.h"

namespace otolith {
namespace {

// gRPC would only fail to start, and not say why.
bool IsKeyPair(const std::string& certificate_pem, const std::string& key_pem) {
  const auto reader = [](const std::string& text) {
    return std::unique_ptr<BIO, decltype(&BIO_free)>(
        BIO_new_mem_buf(text.data(), static_cast<int>(text.size())), BIO_free);
  };
  std::string no_password;  // Or it would ask the terminal for one.
  const std::unique_ptr<X509, decltype(&X509_free)> certificate(
      PEM_read_bio_X509(reader(certificate_pem).get(), nullptr, nullptr, no_password.data()),
      X509_free);
  const std::unique_ptr<EVP_PKEY, decltype(&EVP_PKEY_free)> key(
      PEM_read_bio_PrivateKey(reader(key_pem).get(), nullptr, nullptr, no_password.data()),
      EVP_PKEY_free);
  return certificate && key && X509_check_private_key(certificate.get(), key.get()) == 1;
}

}  // namespace

Access::Access(const AccessOptions& options, const KeyFolder& keys)
    : authority_(keys.Read("ca.pem")),
      certificate_(keys.Read("tls.pem")),
      key_(keys.Read("tls.key")),
      token_(options.token_file.empty() ? keys.Read("token") : ReadToken(options.token_file)),
      mutual_(options.mutual_tls),
      open_(options.allow_unauthenticated) {
  const bool wants_tls = !authority_.empty() || !certificate_.empty() || !key_.empty();
  if (wants_tls && !IsKeyPair(certificate_, key_))
    throw InputError(
        options.keys +
        ": TLS needs tls.pem and tls.key, a certificate and its unencrypted key in PEM");
  if (mutual_ && !TakesCertificates())
    throw InputError("--mutual-tls needs --keys with ca.pem, tls.pem and tls.key");
}

std::shared_ptr<grpc::ServerCredentials> Access::CredentialsFor(const std::string& address) const {
  if (certificate_.empty() || address.starts_with("unix:"))
    return grpc::InsecureServerCredentials();
  grpc::SslServerCredentialsOptions options(
      mutual_               ? GRPC_SSL_REQUEST_AND_REQUIRE_CLIENT_CERTIFICATE_AND_VERIFY
      : TakesCertificates() ? GRPC_SSL_REQUEST_CLIENT_CERTIFICATE_AND_VERIFY
                            : GRPC_SSL_DONT_REQUEST_CLIENT_CERTIFICATE);
  options.pem_root_certs = authority_;
  options.pem_key_cert_pairs.push_back({key_, certificate_});
  return grpc::SslServerCredentials(options);
}

grpc::Status Access::Admit(const grpc::ServerContext& call, const std::string& address) const {
  // The permissions of its file guard a Unix socket.
  if (open_ || call.peer().starts_with("unix:") || HasToken(call)) return grpc::Status::OK;
  if (!Authenticates()) {
    if (IsLoopback(address)) return grpc::Status::OK;
    return {grpc::UNAUTHENTICATED,
            "this server listens beyond loopback, and so refuses calls that change its "
            "state; start it with --keys, --token-file or --allow-unauthenticated"};
  }
  // The handshake has verified any certificate that was shown.
  const auto peer = call.auth_context();
  if (TakesCertificates() && peer &&
      !peer->FindPropertyValues(GRPC_X509_PEM_CERT_PROPERTY_NAME).empty())
    return grpc::Status::OK;
  return {grpc::UNAUTHENTICATED,
          "this call changes state, and needs the right token or a client certificate; give --keys "
          "or --token-file"};
}

std::string Access::Caution(const std::string& address) const {
  if (IsLoopback(address)) return "";
  if (open_) return "anyone who can reach " + address + " may change this service's state";
  if (!Authenticates())
    return "calls to " + address +
           " that change state are refused without --keys, --token-file or --allow-unauthenticated";
  return certificate_.empty() ? "without TLS, the token crosses the network in the clear" : "";
}

bool Access::HasToken(const grpc::ServerContext& call) const {
  const auto given = call.client_metadata().find("authorization");
  const std::string wanted = "Bearer " + token_;
  return !token_.empty() && given != call.client_metadata().end() &&
         given->second.size() == wanted.size() &&
         CRYPTO_memcmp(given->second.data(), wanted.data(), wanted.size()) == 0;
}

}  // namespace otolith
