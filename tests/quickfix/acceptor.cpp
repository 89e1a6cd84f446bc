// A FIX acceptor on QuickFIX: its parser, session, file store and dictionary checks. It has no business logic.
//
// usage: acceptor SETTINGS LISTENING_FD
//
// The test owns the listening socket, because QuickFIX's own listens on every interface, and because the port must
// outlive a restart. Commands come on stdin and news goes to stdout, one line each:
//
//   listen          start to accept connections        in FRAME, out FRAME   traffic
//   send FIELDS     send or store a message            app FRAME             a request that passed every check
//   lose in|out     drop the next application frame    logon, armed, lost FRAME, event TEXT
#include <poll.h>
#include <quickfix/Application.h>
#include <quickfix/FileStore.h>
#include <quickfix/Parser.h>
#include <quickfix/Session.h>
#include <quickfix/SessionFactory.h>
#include <sys/socket.h>
#include <unistd.h>

#include <csignal>
#include <iostream>

static void tell(const char* kind, const std::string& text = "") { std::cout << kind << ' ' << text << std::endl; }

struct Transcript : FIX::NullLog, FIX::LogFactory {
  void onEvent(const std::string& text) override { tell("event", text); }
  FIX::Log* create() override { return this; }
  FIX::Log* create(const FIX::SessionID&) override { return this; }
  void destroy(FIX::Log*) override {}
};

class Acceptor : FIX::NullApplication, FIX::Responder {
 public:
  Acceptor(const FIX::SessionSettings& settings, int listener) : store(settings), listener(listener) {
    const FIX::SessionID id = *settings.getSessions().begin();
    dictionary.readFromURL(settings.get(id).getString("DataDictionary"));
    session = FIX::SessionFactory(*this, store, &transcript).create(id, settings.get(id));
  }

  // Runs until stdin closes, so that no acceptor outlives its test.
  void run() {
    for (;;) {
      pollfd sources[] = {{STDIN_FILENO, POLLIN, 0}, {peer >= 0 ? peer : listening ? listener : -1, POLLIN, 0}};
      poll(sources, 2, 1000);
      if (sources[0].revents) {
        if (!readCommands()) return;
      } else if (sources[1].revents) {
        peer >= 0 ? readPeer() : connect();
      }
      if (session->isLoggedOn()) session->next();
    }
  }

 private:
  bool readCommands() {
    const std::string bytes = readFrom(STDIN_FILENO);
    commands += bytes;
    for (size_t end; (end = commands.find('\n')) != std::string::npos; commands.erase(0, end + 1)) {
      const std::string command = commands.substr(0, end), argument = command.substr(command.find(' ') + 1);
      if (command == "listen") {
        listening = true;
      } else if (command.rfind("lose ", 0) == 0) {
        losing = argument;
        tell("armed");
      } else {
        // The session rewrites the first and last fields. Without a last one, the parser drops a group's final entry.
        FIX::Message message("8=FIX\0019=0\001" + argument + "10=000\001", dictionary, false);
        session->send(message);
      }
    }
    return !bytes.empty();
  }

  void connect() {
    peer = accept(listener, nullptr, nullptr);
    const int on = 1;
    setsockopt(peer, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
    parser = FIX::Parser();
    session->setResponder(this);
  }

  void readPeer() {
    const std::string bytes = readFrom(peer);
    if (bytes.empty()) return session->disconnect();
    parser.addToStream(bytes);
    for (std::string frame; peer >= 0 && parser.readFixMessage(frame);) {
      if (!passes("in", frame)) continue;
      received[FIX::Message(frame, false).getHeader().getField(FIX::FIELD::MsgSeqNum)] = frame;
      session->next(frame, FIX::UtcTimeStamp());
    }
  }

  static std::string readFrom(int source) {
    char buffer[65536];
    return std::string(buffer, std::max<ssize_t>(read(source, buffer, sizeof buffer), 0));
  }

  bool passes(const char* direction, const std::string& frame) {
    const bool lost = losing == direction && !FIX::Message::isAdminMsgType(FIX::identifyType(frame));
    if (lost) losing.clear();
    tell(lost ? "lost" : direction, frame);
    return !lost;
  }

  bool send(const std::string& frame) override {
    return !passes("out", frame) || write(peer, frame.data(), frame.size()) > 0;
  }

  void disconnect() override {
    close(peer);
    peer = -1;
  }

  void onLogon(const FIX::SessionID&) override { tell("logon"); }

  void fromApp(const FIX::Message& message, const FIX::SessionID&) throw(FIX::IncorrectTagValue) override {
    const std::string& frame = received[message.getHeader().getField(FIX::FIELD::MsgSeqNum)];
    checkGroups(message, frame);
    tell("app", frame);
  }

  // Inside a group QuickFIX checks only that the required fields are there. This adds counts, values and order.
  void checkGroups(const FIX::FieldMap& fields, const std::string& frame) const {
    for (auto group = fields.g_begin(); group != fields.g_end(); ++group) {
      const int count = group->first;
      if (fields.getField(count) != std::to_string(group->second.size())) throw FIX::IncorrectTagValue(count);
      std::string inDictionaryOrder = fields.getFieldRef(count).getFixString();
      for (const FIX::FieldMap* entry : group->second) {
        for (const FIX::FieldBase& field : *entry) {
          const int tag = field.getTag();
          if (dictionary.hasFieldValue(tag) && !dictionary.isFieldValue(tag, field.getString()))
            throw FIX::IncorrectTagValue(tag);
        }
        checkGroups(*entry, frame);
        std::string text;
        inDictionaryOrder += entry->calculateString(text);
      }
      if (frame.find(inDictionaryOrder) == std::string::npos) throw FIX::IncorrectTagValue(count);
    }
  }

  FIX::FileStoreFactory store;
  Transcript transcript;
  FIX::DataDictionary dictionary;
  FIX::Session* session;
  FIX::Parser parser;
  std::map<std::string, std::string> received;  // by MsgSeqNum, as the bytes came
  std::string commands, losing;
  const int listener;
  int peer = -1;
  bool listening = false;
};

int main(int, char** argv) {
  signal(SIGPIPE, SIG_IGN);
  Acceptor(FIX::SessionSettings(argv[1]), atoi(argv[2])).run();
}
