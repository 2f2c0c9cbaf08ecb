#include "common/security/make_keys.h"

#include <arpa/inet.h>
#include <fmt/format.h>
#include <openssl/pem.h>
#include <openssl/rand.h>
#include <openssl/x509v3.h>
#include <zmq.h>

#include <array>
#include <map>
#include <memory>

#include "common/files/write_file.h"
#include "common/runtime/errors.h"

namespace otolith {
namespace {

void Ensure(bool success) {
  if (!success) throw std::runtime_error("cannot make the keys: OpenSSL or ZeroMQ failed");
}

std::string RandomHex(int bytes) {
  std::vector<unsigned char> random(bytes);
  Ensure(RAND_bytes(random.data(), bytes) == 1);
  return fmt::format("{:02x}", fmt::join(random, ""));
}

// A key with its certificate.
class Identity {
 public:
  using Extensions = std::map<int, std::string>;

  // Without an issuer it signs itself.
  Identity(const std::string& name, const Extensions& extensions, const Identity* issuer) {
    constexpr int kDays = 20 * 365;
    Ensure(key_ && certificate_);
    const Identity& signer = issuer == nullptr ? *this : *issuer;
    X509* made = certificate_.get();
    X509_set_version(made, X509_VERSION_3);
    ASN1_INTEGER_set_uint64(X509_get_serialNumber(made),
                            std::stoull(RandomHex(7), nullptr, 16) + 1);
    // A robot without a clock battery wakes up in 1970.
    ASN1_TIME_set(X509_getm_notBefore(made), 0);
    X509_time_adj_ex(X509_getm_notAfter(made), kDays, 0, nullptr);
    Ensure(X509_NAME_add_entry_by_txt(X509_get_subject_name(made), "CN", MBSTRING_ASC,
                                      reinterpret_cast<const unsigned char*>(name.c_str()), -1, -1,
                                      0) == 1);
    X509_set_issuer_name(made, X509_get_subject_name(signer.certificate_.get()));
    X509_set_pubkey(made, key_.get());
    X509V3_CTX context{};
    X509V3_set_ctx(&context, signer.certificate_.get(), made, nullptr, nullptr, 0);
    Extensions all = extensions;
    all[NID_subject_key_identifier] = "hash";
    if (issuer != nullptr) all[NID_authority_key_identifier] = "keyid";
    for (const auto& [kind, value] : all) {
      const std::unique_ptr<X509_EXTENSION, decltype(&X509_EXTENSION_free)> extension(
          X509V3_EXT_conf_nid(nullptr, &context, kind, value.c_str()), X509_EXTENSION_free);
      Ensure(extension && X509_add_ext(made, extension.get(), -1) == 1);
    }
    Ensure(X509_sign(made, signer.key_.get(), EVP_sha256()) > 0);
  }

  std::string CertificatePem() const {
    return Pem([&](BIO* out) { return PEM_write_bio_X509(out, certificate_.get()); });
  }
  std::string KeyPem() const {
    return Pem([&](BIO* out) {
      return PEM_write_bio_PrivateKey(out, key_.get(), nullptr, nullptr, 0, nullptr, nullptr);
    });
  }

 private:
  template <typename Write>
  static std::string Pem(const Write& write) {
    const std::unique_ptr<BIO, decltype(&BIO_free)> out(BIO_new(BIO_s_mem()), BIO_free);
    Ensure(out && write(out.get()) == 1);
    std::string text(BIO_ctrl_pending(out.get()), '\0');
    BIO_read(out.get(), text.data(), static_cast<int>(text.size()));
    return text;
  }

  std::unique_ptr<EVP_PKEY, decltype(&EVP_PKEY_free)> key_{
      EVP_PKEY_Q_keygen(nullptr, nullptr, "EC", "P-256"), EVP_PKEY_free};
  std::unique_ptr<X509, decltype(&X509_free)> certificate_{X509_new(), X509_free};
};

std::string AlternativeNames(const std::vector<std::string>& hosts) {
  std::string names = "DNS:localhost,IP:127.0.0.1,IP:::1";
  for (const std::string& host : hosts) {
    in6_addr unused{};
    const bool address = inet_pton(AF_INET, host.c_str(), &unused) == 1 ||
                         inet_pton(AF_INET6, host.c_str(), &unused) == 1;
    const bool name = !host.empty() && std::ranges::all_of(host, [](unsigned char letter) {
      return std::isalnum(letter) != 0 ||
             std::string_view("-._*").find(letter) != std::string_view::npos;
    });
    if (!address && !name)
      throw InputError("--host takes a name or an address without a port, not '" + host + "'");
    names += (address ? ",IP:" : ",DNS:") + host;
  }
  return names;
}

using Files = std::map<std::string, std::string>;  // By path.

void AddCertificates(const std::vector<std::string>& hosts, Files& files) {
  const Identity authority("Otolith authority " + RandomHex(4),
                           {{NID_basic_constraints, "critical,CA:TRUE,pathlen:0"},
                            {NID_key_usage, "critical,keyCertSign"}},
                           nullptr);
  files["authority/ca.pem"] = authority.CertificatePem();
  files["authority/ca.key"] = authority.KeyPem();
  const std::string token = RandomHex(32) + '\n';
  for (const std::string role : {"estimator", "ingest", "client"}) {
    Identity::Extensions extensions{
        {NID_basic_constraints, "critical,CA:FALSE"},
        {NID_key_usage, "critical,digitalSignature"},
        {NID_ext_key_usage, role == "client" ? "clientAuth" : "serverAuth"}};
    if (role != "client") extensions[NID_subject_alt_name] = AlternativeNames(hosts);
    const Identity identity("Otolith " + role, extensions, &authority);
    files[role + "/ca.pem"] = authority.CertificatePem();
    files[role + "/tls.pem"] = identity.CertificatePem();
    files[role + "/tls.key"] = identity.KeyPem();
    files[role + "/token"] = token;
  }
}

void AddLinkKeys(Files& files) {
  std::map<std::string, std::string> lines;  // With each role's public key.
  for (const std::string role : {"ingest", "tracker", "estimator", "mapper"}) {
    std::array<char, 41> open{};
    std::array<char, 41> secret{};
    Ensure(zmq_curve_keypair(open.data(), secret.data()) == 0);
    files[role + "/link.key"] = fmt::format("{}\n", secret.data());
    lines[role] = fmt::format("{} {}\n", open.data(), role);
  }
  for (const auto& [sender, receiver] : {std::pair("ingest", "tracker"),
                                         {"ingest", "estimator"},
                                         {"tracker", "estimator"},
                                         {"tracker", "mapper"},
                                         {"estimator", "mapper"},
                                         {"mapper", "estimator"}}) {
    files[fmt::format("{}/{}.pub", sender, receiver)] = lines[receiver];
    files[fmt::format("{}/link.allowed", receiver)] += lines[sender];
  }
}

}  // namespace

void MakeKeys(const std::filesystem::path& folder, const std::vector<std::string>& hosts) {
  using std::filesystem::perms;
  if (exists(folder) && !is_empty(folder))
    throw InputError(folder.string() +
                     ": this is not empty, and keys are never replaced; choose a new folder");
  Files files;
  AddCertificates(hosts, files);
  AddLinkKeys(files);
  MakeFolder(folder);
  permissions(folder, perms::owner_all);  // Before any secret is in it.
  for (const auto& [name, text] : files) {
    MakeFolder((folder / name).parent_path());
    permissions((folder / name).parent_path(), perms::owner_all);
    WriteFileAtomically(folder / name, text);
    permissions(folder / name, perms::owner_read | perms::owner_write);
  }
}

}  // namespace otolith
