#pragma once

#include <memory>
#include <string>

#include "common/security/keys.h"

namespace grpc {
class ServerContext;
class ServerCredentials;
class Status;
}  // namespace grpc

namespace otolith {

// The flags that secure a service.
struct AccessOptions {
  std::string keys;
  std::string token_file;
  bool mutual_tls = false;
  bool allow_unauthenticated = false;
};

// How a gRPC server proves itself, and whose calls may change its state.
class Access {
 public:
  Access() = default;                                           // Without TLS or a token.
  Access(const AccessOptions& options, const KeyFolder& keys);  // Throws InputError.

  std::shared_ptr<grpc::ServerCredentials> CredentialsFor(const std::string& address) const;

  // OK if this call, to a server that listens on `address`, may change state.
  grpc::Status Admit(const grpc::ServerContext& call, const std::string& address) const;

  // What the operator should know of a server on `address`. It may be empty.
  std::string Caution(const std::string& address) const;

 private:
  bool Authenticates() const { return !token_.empty() || TakesCertificates(); }
  bool TakesCertificates() const { return !certificate_.empty() && !authority_.empty(); }
  bool HasToken(const grpc::ServerContext& call) const;

  std::string authority_;
  std::string certificate_;
  std::string key_;
  std::string token_;
  bool mutual_ = false;
  bool open_ = false;
};

}  // namespace otolith
